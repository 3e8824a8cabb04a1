"""Count missed wake phrases and false alarms, with all the phrases listened for at once.

TALK is a manifest of sentences. Its `test` rows are searched for false alarms, and give the
two-word phrases of --cut and the speech that each phrase is set into.
"""

import argparse
import collections
import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarking.mixing import at_level
from benchmarking.tables import Table
from streamasr import Final, Recognizer, Wake, load_config
from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.manifest import in_split, read_manifests

LEVEL, MOST_CUTS, FEWEST_LETTERS = 0.05, 5, 9
SENSITIVITIES = (0.25, 0.5, 0.75, 0.9)


def recognizer_for(args, phrases=()):
    wake = {"phrases": phrases, "seconds": 0.5, "sensitivity": max(SENSITIVITIES)}
    config = load_config(args.config, model=args.model, bank={"workers": 0}, wake=wake)
    return Recognizer(phrases=["start over"], config=config, sensitivity=1)


def level(samples):
    return at_level(samples, LEVEL)


def cut_phrases(args, talk, random):
    """Pairs of words that several sentences share, cut out at the times that alignment gives."""
    places = collections.defaultdict(list)
    for row in talk:
        for place, pair in enumerate(itertools.pairwise(row.text.lower().split())):
            if "".join(pair).isalpha() and len("".join(pair)) >= FEWEST_LETTERS:
                places[" ".join(pair)].append((row, place))
    common = sorted(phrase for phrase, found in places.items() if len(found) >= MOST_CUTS)
    with recognizer_for(args) as recognizer:
        for phrase in random.permutation(common)[: args.cut].tolist():
            for row, place in places[phrase][:MOST_CUTS]:
                recognizer.set_grammar("sentence", phrases=[row.text.lower()])
                for event in recognizer.transcribe(row.audio):
                    if isinstance(event, Final):
                        start, end = event.words[place].start, event.words[place + 1].end
                        yield phrase, read_audio(row.audio)[round(start * RATE) : round(end * RATE)]


def wakes_in(args, phrases, clips):
    """For each clip, which is samples or a path: its seconds and its `wake` events, in noise."""
    noise, found = read_audio(args.noise), []
    with recognizer_for(args, phrases) as recognizer:
        for number, clip in enumerate(clips):
            audio = level(read_audio(clip) if isinstance(clip, Path) else clip)
            heard = np.resize(np.roll(noise, -7 * RATE * number), len(audio))
            stream = recognizer.stream()
            events = stream.feed(audio + level(heard) / 10 ** (args.snr / 20)) + stream.finish()
            found.append((len(audio) / RATE, [each for each in events if isinstance(each, Wake)]))
    return found


def in_two_processes(args, phrases, clips):
    halves = clips[: len(clips) // 2], clips[len(clips) // 2 :]
    with ProcessPoolExecutor(2) as pool:
        return list(itertools.chain(*pool.map(wakes_in, [args] * 2, [phrases] * 2, halves)))


def measure(args):
    random, talk = np.random.default_rng(0), in_split(read_manifests([args.talk]), "test")
    rows = read_manifests([args.recorded]) if args.recorded else []
    said = [(row.text, read_audio(row.audio)) for row in rows if row.text in args.phrase]
    said += cut_phrases(args, talk, random)
    phrases, scenes = sorted({phrase for phrase, _ in said}), []
    for phrase, samples in said:
        others = (talk[k] for k in random.permutation(len(talk)))
        others = (row for row in others if phrase not in row.text.lower())
        before, after = (level(read_audio(row.audio)) for row in itertools.islice(others, 2))
        scenes.append(np.concatenate([before[-2 * RATE :], level(samples), after[:RATE]]))
    hits = in_two_processes(args, phrases, scenes)
    talk = talk[:: args.every]
    alarms = in_two_processes(args, phrases, [row.audio for row in talk])
    hours, cells = sum(seconds for seconds, _ in alarms) / 3600, collections.defaultdict(list)
    for sensitivity in SENSITIVITIES:
        missed, false = collections.defaultdict(list), collections.Counter()
        for (phrase, _), (_, wakes) in zip(said, hits, strict=True):
            found = {wake.phrase for wake in wakes if wake.confidence >= 1 - sensitivity}
            missed[f'"{phrase}"' if phrase in args.phrase else "Pairs of words"].append(
                phrase not in found
            )
        for row, (_, wakes) in zip(talk, alarms, strict=True):
            sure = [wake.phrase for wake in wakes if wake.confidence >= 1 - sensitivity]
            false.update(phrase for phrase in sure if phrase not in row.text.lower())
        for name, flags in missed.items():
            cells[f"{name}, {len(flags)} clips: % missed"].append(round(100 * np.mean(flags)))
        named = sum(false.pop(phrase, 0) for phrase in args.phrase)
        cells[f"False alarms in {hours:.1f} h: the named phrases together"].append(named)
        mean = false.total() / max(1, len(phrases) - len(args.phrase))
        cells["Of a pair: mean, most"].append(f"{mean:.1f}, {max(false.values(), default=0)}")
    return Table(["`wake.sensitivity`", *SENSITIVITIES], [[k, *row] for k, row in cells.items()])


def parse_arguments(arguments, prog=None):
    parser = argparse.ArgumentParser(prog, description=__doc__)
    parser.add_argument("talk", type=Path, metavar="TALK")
    parser.add_argument("--recorded", type=Path, metavar="MANIFEST", help="of spoken wake phrases")
    parser.add_argument(
        "--phrase", action="append", default=[], help="one of that manifest's texts"
    )
    parser.add_argument("--cut", type=int, default=20, metavar="N", help="phrases cut from TALK")
    parser.add_argument("--noise", type=Path, required=True)
    parser.add_argument("--snr", type=float, default=10.0)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth sentence")
    parser.add_argument("--config", default="default")
    parser.add_argument("--model", type=Path)
    return parser.parse_args(arguments)


def main(arguments, prog):
    print(measure(parse_arguments(arguments, prog)))
