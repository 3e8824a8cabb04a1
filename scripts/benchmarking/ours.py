"""streamasr as its users run it: the commands, in processes of their own."""

import asyncio
import contextlib
import functools
import json
import resource
import subprocess
import sys
import time

import numpy as np
import websockets

import streamasr
from benchmarking import processes
from benchmarking.daemon import serving
from benchmarking.task import quiet_room, score
from streamasr.audio import RATE

FEW_STREAMS = 10


def options_for(grammar, config):
    return ["--config", config, *(["--grammar", grammar] if grammar else [])]


def results(grammar, config, paths, *options):
    """Each file's `final` events."""
    line = [sys.executable, "-m", "streamasr", "transcribe", *options_for(grammar, config)]
    done = subprocess.run([*line, "--json", *options, *paths], capture_output=True, text=True)
    if done.returncode:
        raise streamasr.StreamasrError(done.stderr.strip().rpartition("\n")[2])
    found = {str(path): [] for path in paths}
    for event in map(json.loads, done.stdout.splitlines()):
        if event["type"] == "final":
            found[event["source"]].append(event)
    return list(found.values())


def accuracy_and_cpu(task, config):
    """The CPU of all processes, with their start."""
    results(task.grammar, config, task.paths[:1])  # fills the kernels' cache
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    found = results(task.grammar, config, task.paths, "--jobs", "1")
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return score(task.conditions, found) | {"cpu": round(cpu / task.seconds, 4)}


def serving_task(task, config, *options):
    return serving(*options_for(task.grammar, config), *options, log=task.folder / "log")


def resources(task, config, seconds):
    starts = []
    for _ in range(5):
        with serving_task(task, config) as daemon:
            starts.append(daemon.start_seconds)
    with serving_task(task, config) as daemon:
        for clip in task.first_clips(60):  # memory is read after some speech
            daemon.process.stdin.write(clip.tobytes())
        processes.idle_percent(daemon.process, quiet_room(3))
        idle = processes.idle_percent(daemon.process, quiet_room(seconds))
        found = {"start_s": round(float(np.median(starts)), 2), "idle_percent": idle}
        return found | processes.memory(daemon.process.pid)


async def converse(url, milliseconds, audio, delay):
    """Seconds from each result's last word to its arrival, and to that of its slots in a `partial`.

    None if the stream is refused.
    """
    await asyncio.sleep(delay)
    latencies, partials, packet = [], {}, milliseconds * RATE // 1000
    async with websockets.connect(url, proxy=None, compression=None, open_timeout=60) as socket:
        began = time.monotonic()

        async def play():
            with contextlib.suppress(websockets.ConnectionClosed):
                for first in range(0, len(audio), packet):
                    await asyncio.sleep(began + (first + packet) / RATE - time.monotonic())
                    await socket.send(audio[first : first + packet].tobytes())
                await socket.send(json.dumps({"command": "status"}))

        player = asyncio.create_task(play())
        try:
            while (event := json.loads(await socket.recv()))["type"] != "reply":
                now = time.monotonic() - began
                meaning = repr([event.get(key) for key in ("utterance", "intent", "slots")])
                if event["type"] == "partial":
                    partials.setdefault(meaning, now)
                elif event["type"] == "final":
                    latencies.append(
                        [at - event["end"] for at in (now, partials.get(meaning, now))]
                    )
        except websockets.ConnectionClosed:
            latencies = None
        await player
    return latencies


def packet_ms(streams):
    """A few streams send as the pages' client does, and a fleet as docs/scaling.md advises."""
    return 20 if streams <= FEW_STREAMS else 40


def live(task, config, streams, seconds):
    """Through the web plugin. Each stream plays another run of the clips."""
    turns, start = [], 0
    for _ in range(streams):
        clips = task.first_clips(seconds, start)
        joined = np.concatenate([np.pad(clip, (0, RATE)) for clip in clips])
        turns.append(np.pad(joined[: round((seconds + 2) * RATE)], (0, 2 * RATE)))
        start += len(clips)

    async def everyone(url):
        delays = np.random.default_rng(0).uniform(0, min(10, seconds / 4), streams) * (streams > 1)
        talk = functools.partial(converse, url, packet_ms(streams))
        return await asyncio.gather(*map(talk, turns, delays, strict=False))

    with serving_task(task, config, "--plugin", "web", "--log-format", "json") as daemon:
        url = address(task.folder / "log")
        began, before = time.monotonic(), processes.cpu_seconds(daemon.process.pid)
        found = asyncio.run(everyone(url))
        cores = (processes.cpu_seconds(daemon.process.pid) - before) / (time.monotonic() - began)
        megabytes = processes.memory(daemon.process.pid)["memory_mb"]
    times = 1000 * np.array([pair for latencies in found for pair in latencies or ()])
    final, partial = (
        np.percentile(times, [50, 95], 0).round().T.tolist() if len(times) else [None] * 2
    )
    return {
        "latency_ms": final,
        "partial_ms": partial,
        "finals": len(times),
        "refused": found.count(None),
        "cores": round(cores, 2),
        "memory_mb": megabytes,
    }


def address(log):
    for _ in range(100):
        for line in log.read_text().splitlines():
            if "plugin_listening" in line:
                return json.loads(line)["url"].replace("http", "ws") + "/stream"
        time.sleep(0.1)
    raise streamasr.StreamasrError(f"the web plugin did not start: {log.read_text()}")
