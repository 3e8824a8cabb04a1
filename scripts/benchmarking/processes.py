"""The CPU and memory of a process with all its children, from /proc."""

import os
import time
from pathlib import Path

from streamasr.audio import RATE

BLOCK_SECONDS = 0.04


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return sorted(int(child) for task in tasks for child in task.read_text().split())


def family(pid):
    return [pid, *(member for child in children(pid) for member in family(child))]


def cpu_seconds(pid):
    stats = [Path(f"/proc/{member}/stat").read_text().rpartition(") ")[2] for member in family(pid)]
    return sum(int(tick) for stat in stats for tick in stat.split()[11:13]) / os.sysconf(
        "SC_CLK_TCK"
    )


def memory(pid):
    """A page that processes share counts once in `memory_mb`, and for each in the other."""
    sums = [Path(f"/proc/{member}/smaps_rollup").read_text() for member in family(pid)]
    return {
        name: round(sum(int(rollup.partition(key)[2].split()[0]) for rollup in sums) * 1024 / 1e6)
        for name, key in (("memory_mb", "\nPss:"), ("resident_sum_mb", "\nRss:"))
    }


def idle_percent(process, audio):
    """Of one core, while the audio is piped in at a microphone's pace."""
    size, began, before = (
        2 * round(BLOCK_SECONDS * RATE),
        time.monotonic(),
        cpu_seconds(process.pid),
    )
    for block, first in enumerate(range(0, len(audio), size), 1):
        time.sleep(max(0, began + block * BLOCK_SECONDS - time.monotonic()))
        process.stdin.write(audio[first : first + size])
    return round(100 * (cpu_seconds(process.pid) - before) / (time.monotonic() - began), 2)
