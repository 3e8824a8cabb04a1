"""The tables of time and memory. They need a machine that does nothing else."""

import contextlib
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarking import catalog, ours, peer, second_opinion, timings
from benchmarking.figures.recognition import CATALOG, COMMANDS, ORDERS
from benchmarking.tables import Table
from benchmarking.task import Task, rows_of

LIVE_SECONDS, IDLE_SECONDS = 40, 10
# Seconds to run, by the number of streams. Few streams need longer to give enough orders.
COMMAND_LOADS = {10: LIVE_SECONDS}
ORDER_LOADS = {1: 8 * LIVE_SECONDS, 10: 4 * LIVE_SECONDS} | dict.fromkeys(
    (50, 70, 100), LIVE_SECONDS
)
COSTS = {
    "CPU s for a second of audio": "cpu",
    "Warm start to listening, s": "start_s",
    "Memory after a minute of speech, shared pages once, MB": "memory_mb",
    "Listening to a simulated quiet room, % of a core": "idle_percent",
}


@contextlib.contextmanager
def _task(conditions):
    with tempfile.TemporaryDirectory() as folder:
        yield Task(conditions, Path(folder))


def speed(runs):
    found = {}
    with _task(replace(runs.orders(18), every=2 * runs.every)) as task:
        for system in runs.systems:
            if system == peer.NAME:
                found[system] = peer.measure(task, ("accuracy", "resources"), 3 * IDLE_SECONDS)
            elif system != "accurate":
                resources = ours.resources(task, system, IDLE_SECONDS)
                found[f"`{system}`"] = ours.accuracy_and_cpu(task, system) | resources
    rows = [[name, *(figures[key] for figures in found.values())] for name, key in COSTS.items()]
    return Table(["Every second order, kitchen at 18 dB", *found], rows)


def latency(runs):
    loads = [("Commands, clean", runs.conditions("commands", COMMANDS), COMMAND_LOADS)]
    loads.append(("Orders, kitchen at 18 dB", runs.orders(18), ORDER_LOADS))
    rows = []
    for name, conditions, durations in loads:
        with _task(conditions) as task:
            for streams, seconds in durations.items():
                found = ours.live(task, "default", streams, seconds / runs.every)
                times = [found[key] or () for key in ("partial_ms", "latency_ms")]
                cells = [", ".join(f"{ms:.0f}" for ms in each) for each in times]
                load = [found[key] for key in ("finals", "refused", "cores", "memory_mb")]
                rows.append([name, streams, ours.packet_ms(streams), *cells, *load])
    columns = ["To the slots in a `partial`, ms", "To the `final`, ms", "Results"]
    return Table(
        ["Audio", "Streams", "Packets, ms", *columns, "Streams refused", "Cores", "MB"], rows
    )


def second_opinion_costs(runs):
    sets = {
        "Commands, clean": runs.conditions("commands", COMMANDS),
        "Orders, kitchen at 6 dB": runs.orders(6),
        "Orders from the menu alone, kitchen at 12 dB": runs.orders(12, CATALOG),
        "Dictation": runs.conditions("sentences"),
    }
    rows = []
    for name, conditions in sets.items():
        with _task(replace(conditions, every=5 * runs.every)) as task:
            columns, (row,) = second_opinion.measure(task.paths, task.grammar)
        rows.append([name, *row])
    return Table(["Every fifth clip", *columns], rows)


def large_catalogs(runs):
    return catalog.measure([row.audio for row in rows_of(runs.file("orders/manifest.tsv"))[:25]])


def grammar_changes(runs):
    return Table(["Through `Client`", "Time"], list(timings.measure(runs.file(ORDERS), "default")))


TABLES = {
    "speed": speed,
    "latency": latency,
    "second-opinion": second_opinion_costs,
    "large-catalogs": large_catalogs,
    "grammar-changes": grammar_changes,
}
