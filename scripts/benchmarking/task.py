"""The audio that every system hears, and how its results are scored."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from benchmarking.mixing import in_noise, in_room
from streamasr import ManifestError
from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.evaluation import accuracy
from streamasr.evaluation.meaning import differences, read_expected
from streamasr.language.grammar.grammar import compile_file
from streamasr.language.languages import ENGLISH
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import read_manifests

CATALOG_SUFFIXES = (".json", ".toml")


@dataclass(frozen=True)
class Conditions:
    manifest: Path
    grammar: Path | None = None  # without one, the task is dictation
    noise: Path | None = None
    snr: float = 18.0
    room: Path | None = None
    split: str | None = None
    every: int = 1


def quiet_room(seconds):
    """Simulated: hiss and mains hum, at about 60 dB below full scale."""
    hum = 20 * np.sin(2 * np.pi * 100 * np.arange(round(seconds * RATE)) / RATE)
    return (hum + np.random.default_rng(0).normal(0, 30, len(hum))).astype("<i2").tobytes()


def labelled_slots(rows, manifest):
    try:
        return [dict(json.loads(row.columns["slots"])) for row in rows]
    except KeyError, TypeError, ValueError:
        raise ManifestError(f"{manifest}: give a JSON object in each row's `slots`") from None


def rows_of(manifest, split=None):
    """By default the `test` rows, or all if there are none."""
    rows = read_manifests([manifest], ())
    split = split or ("test" if any(row.split == "test" for row in rows) else None)
    rows = [row for row in rows if split in (None, row.split)]
    if not (rows and {"text", "slots"} & rows[0].columns.keys()):
        raise ManifestError(f"{manifest} has no such rows with `text` or `slots`: add some")
    return rows


def items_right(rows, found):
    """Amounts count only where some row has them."""
    wanted = [read_expected({"items": row.columns.get("items", "[]")}, row.row) for row in rows]
    if not any(item.get("amounts") for each in wanted for item in each["items"]):
        found = [[item | {"amounts": {}} for item in items] for items in found]
    return [
        not differences(each, {"items": items}) for each, items in zip(wanted, found, strict=True)
    ]


def score(conditions, results):
    """Each clip's results have `text` and `slots`. With slots, a kiosk acts on the first."""
    rows, grammar = rows_of(conditions.manifest, conditions.split), conditions.grammar
    rows, figures = rows[:: conditions.every], {}
    if grammar and grammar.suffix in CATALOG_SUFFIXES:
        results = [[item for final in finals for item in final["items"]] for finals in results]
        right = items_right(rows, results)
    elif "slots" in rows[0].columns:
        pairs = zip(labelled_slots(rows, conditions.manifest), results, strict=True)
        right = [
            bool(finals) and said.items() <= finals[0]["slots"].items() for said, finals in pairs
        ]
    else:
        scored = [
            accuracy.score_texts([result["text"] for result in finals], row, ENGLISH)
            for row, finals in zip(rows, results, strict=True)
        ]
        right = [each.outcome == "right" for each in scored]
        figures = {} if grammar else {"word_errors": accuracy.summarise(scored)["word_errors"]}
    accepted = np.array(list(map(bool, results)))
    shares = {"right": right, "wrong": accepted & ~np.array(right), "accepted": accepted}
    return {name: round(100 * float(np.mean(flags)), 1) for name, flags in shares.items()} | figures


class Task:
    """Writes the clips of some conditions into a folder."""

    def __init__(self, conditions, folder):
        self.conditions, self.folder, self.grammar = conditions, folder, conditions.grammar
        rows = rows_of(conditions.manifest, conditions.split)[:: conditions.every]
        self.paths, self.seconds = [folder / f"{k:05}.wav" for k in range(len(rows))], 0.0
        noise, room = (path and read_audio(path) for path in (conditions.noise, conditions.room))
        for row, path in zip(rows, self.paths, strict=True):
            audio = read_audio(row.audio).astype(float)
            if room is not None:
                audio = in_room(audio, room)
            if noise is not None:
                audio = in_noise(audio, noise, conditions.snr, row.audio.stem)
            soundfile.write(path, audio.clip(-1, 1), RATE, "PCM_16")
            self.seconds += len(audio) / RATE

    def compiled(self):
        return compile_file(self.grammar, Lexicon.load(bundled_model("en") / "lexicon"))

    def first_clips(self, seconds, start=0):
        """As 16-bit samples, from the clip with the number `start`."""
        clips, start = [], start % len(self.paths)
        for path in self.paths[start:] + self.paths[:start]:
            clips.append(soundfile.read(path, dtype="int16")[0])
            if sum(map(len, clips)) >= seconds * RATE:
                break
        return clips
