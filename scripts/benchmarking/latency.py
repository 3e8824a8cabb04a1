"""Time from the end of the last word to the `final` at a subscriber.

Plays a manifest's recordings into a real daemon at a microphone's pace. Each is followed by its
own background noise until its utterance ends. The last word ends where the manifest's `end`
column says (seconds into the recording), or else where the recognizer aligned it.
Run it with the Python that has streamasr. Other arguments go to `streamasr serve`.
"""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

import streamasr
from benchmarking.daemon import serving
from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.manifest import read_manifests
from streamasr.util.arrays import Floats

BLOCK = RATE // 50
PAUSE = RATE // 2  # of background, before and after each recording


def read_clips(manifest: Path) -> list[tuple[Path, float | None]]:
    """Each recording, and when its last word ends if the manifest says so."""
    rows = read_manifests([manifest], needed=())
    if not rows:
        raise streamasr.ManifestError(f"{manifest} has no rows: list some recordings")
    try:
        return [
            (row.audio, float(end) if (end := row.columns.get("end")) else None) for row in rows
        ]
    except ValueError:
        raise streamasr.ManifestError(f"{manifest}: give each `end` in seconds") from None


def background_of(audio: Floats) -> Floats:
    """Noise with the spectrum of the recording's quietest tenth of a second."""
    size = RATE // 10
    stretches = np.resize(audio, (max(1, len(audio) // size), size))
    spectrum = np.abs(np.fft.rfft(stretches[stretches.var(axis=1).argmin()], PAUSE))
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(spectrum)))
    return np.asarray(np.fft.irfft(spectrum * phases) * np.sqrt(PAUSE / size), np.float32)


class Player:
    """Writes each block when a microphone would have it, and notes when finals arrive."""

    def __init__(self, pipe: IO[bytes], client: streamasr.Client) -> None:
        self._pipe = pipe
        self._client = client
        self._began = time.monotonic()
        self.seconds = 0.0
        self.speaking = False

    def play(self, audio: Floats) -> Iterator[tuple[streamasr.Final, float]]:
        """Yield each final with its time of arrival, in seconds of the stream."""
        samples = (audio.clip(-1, 1) * 32767).astype("<i2")
        for start in range(0, len(samples), BLOCK):
            block = samples[start : start + BLOCK]
            self.seconds += len(block) / RATE
            while event := self._client.receive(self._began + self.seconds - time.monotonic()):
                if isinstance(event, streamasr.Speech | streamasr.Final | streamasr.Rejected):
                    self.speaking = isinstance(event, streamasr.Speech)
                if isinstance(event, streamasr.Final):
                    yield event, time.monotonic() - self._began
            self._pipe.write(block.tobytes())


def time_clip(player: Player, audio: Floats, word_end: float | None) -> float | None:
    """The first final's latency, since a kiosk acts on that one; None if there is no final."""
    background = background_of(audio)
    start = player.seconds + len(background) / RATE
    finals = list(player.play(np.concatenate([background, audio, background])))
    while player.speaking:
        finals += player.play(background)
    if not finals:
        return None
    final, arrival = finals[0]
    return arrival - (final.end if word_end is None else start + word_end)


def measure(clips: list[tuple[Path, float | None]], serve_options: list[str]) -> list[float | None]:
    recordings = [(read_audio(path), end) for path, end in clips]
    with serving(*serve_options, "--log-level", "warning") as daemon:
        player = Player(daemon.process.stdin, daemon.client)
        return [time_clip(player, audio, end) for audio, end in recordings]


def parse_arguments(
    arguments: list[str] | None, prog: str | None
) -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        prog, description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("manifest", type=Path, help="a TSV whose `audio` paths start at its folder")
    parser.add_argument("--grammar", required=True, metavar="FILE")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth row")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    args, serve_options = parser.parse_known_args(arguments)
    if args.every < 1:
        parser.error("--every must be 1 or more")
    return args, serve_options


def report(args: argparse.Namespace, serve_options: list[str]) -> None:
    clips = read_clips(args.manifest)[:: args.every]
    results = measure(clips, ["--grammar", args.grammar, *serve_options])
    latencies = [1000 * seconds for seconds in results if seconds is not None]
    if not latencies:
        sys.exit("latency: no recording gave a final: check that the grammar covers them")
    median, p95, worst = np.percentile(latencies, [50, 95, 100]).round().astype(int).tolist()
    if args.json:
        counts = {"clips": len(clips), "finals": len(latencies)}
        print(json.dumps(counts | {"median_ms": median, "p95_ms": p95, "max_ms": worst}))
    else:
        print(
            f"median {median} ms, 95th percentile {p95} ms, longest {worst} ms "
            f"({len(latencies)} finals from {len(clips)} recordings)"
        )


def main(arguments: list[str] | None = None, prog: str | None = None) -> None:
    try:
        report(*parse_arguments(arguments, prog))
    except streamasr.StreamasrError as error:
        print(f"latency: {error}", file=sys.stderr)
        sys.exit(2)
