"""Count errors in one long stream whose noise changes every minute, with and without adapting.

LABELS is a manifest with `audio` and `slots` (a JSON object), or those two tab-separated columns
with no header. A clip is right when the first `final` that ends in it has those slots.
"""

import argparse
import itertools
import sys
from pathlib import Path

import numpy as np

from benchmarking.task import labelled_slots
from streamasr import Final, ManifestError, Recognizer, StreamasrError, load_config
from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.manifest import Recording, read_manifests
from streamasr.training.data.noise_sources import loudness
from streamasr.util.textfiles import read_text

MINUTE, PAUSE = 60 * RATE, RATE
LEVEL = 0.05


def read_labels(path):
    """Each recording, with the slots that were said in it."""
    lines = [line for line in read_text(path, ManifestError).splitlines() if line.strip()]
    pairs = [line.partition("\t")[::2] for line in lines]
    if all(slots.lstrip().startswith("{") for _, slots in pairs):  # there is no header
        rows = [Recording(path.parent / name, "", {"slots": slots}) for name, slots in pairs]
    else:
        rows = read_manifests([path], needed=("slots",))
    return list(zip([row.audio for row in rows], labelled_slots(rows, path), strict=True))


def build_stream(clips, noises, snr_db):
    """The audio, and when each clip's share of it ends."""
    parts = [np.pad(clip * (LEVEL / loudness(clip)), (0, PAUSE)) for clip in clips]
    audio = np.concatenate(parts)
    for start, noise in zip(range(0, len(audio), MINUTE), itertools.cycle(noises)):
        heard = np.resize(np.roll(noise, -start), len(audio[start:][:MINUTE]))
        # As for a single clip, the level is that of the loudest 128 ms in a few seconds.
        level = np.median([loudness(piece) for piece in np.array_split(heard, 7) if len(piece)])
        audio[start:][:MINUTE] += heard * (LEVEL / level / 10 ** (snr_db / 20))
    return audio, np.cumsum([len(part) for part in parts]) / RATE


def first_slots(config, audio, ends):
    with Recognizer(config=config) as recognizer:
        stream = recognizer.stream()
        events = stream.feed(audio) + stream.finish()
    finals = [event for event in events if isinstance(event, Final)]
    return {int(np.searchsorted(ends, final.end)): final.slots for final in reversed(finals)}


def parse_arguments(arguments, prog):
    parser = argparse.ArgumentParser(prog, description=__doc__)
    parser.add_argument("labels", type=Path, metavar="LABELS")
    parser.add_argument("--grammar", type=Path, required=True)
    parser.add_argument("--noises", nargs="+", type=Path, required=True, metavar="FILE")
    parser.add_argument("--snr", type=float, default=10.0)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth clip")
    parser.add_argument("--config", default="paper")
    parser.add_argument("--adaptation", nargs="+", default=["off", "merged"])
    return parser.parse_args(arguments)


def measure(args):
    """For each setting: its name, the errors, the clips and the minutes."""
    labels = read_labels(args.labels)[:: max(1, args.every)]
    if not labels:
        raise ManifestError(f"{args.labels} is empty: list some clips")
    clips, noises = [read_audio(path) for path, _ in labels], list(map(read_audio, args.noises))
    audio, ends = build_stream(clips, noises, args.snr)
    for adaptation in args.adaptation:
        config = load_config(
            args.config, grammar=args.grammar, bank={"noise_adaptation": adaptation}
        )
        heard = first_slots(config, audio, ends)
        wrong = sum(
            not said.items() <= heard.get(k, {}).items() for k, (_, said) in enumerate(labels)
        )
        yield adaptation, wrong, len(labels), ends[-1] / 60


def main(arguments=None, prog=None):
    try:
        for figures in measure(parse_arguments(arguments, prog)):
            print("{}: {} of {} wrong in {:.0f} min".format(*figures), flush=True)
    except StreamasrError as error:
        sys.exit(f"changing-noise: {error}")
