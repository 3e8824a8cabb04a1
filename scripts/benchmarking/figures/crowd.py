"""Simulated scenes: recorded orders beside other people's talk, or beside each other."""

import itertools
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from benchmarking import ours
from benchmarking.mixing import at_level
from benchmarking.tables import Table
from benchmarking.task import labelled_slots, rows_of
from streamasr.audio import RATE
from streamasr.audio.files import read_audio

ORDERS, LEVEL, HISS = 60, 0.1, 3e-4
_FRAME, _MARGIN = RATE // 20, 2  # for finding the speech in a clip
_NEGATIONS = re.compile(r"(?:\bnot|\bnever|n't|cannot) (\S+(?: \S+){2,})$")


def _speech_of(row):
    audio = at_level(read_audio(row.audio), LEVEL)
    frames = audio[: len(audio) // _FRAME * _FRAME].reshape(-1, _FRAME)
    is_loud = frames.std(axis=1) > LEVEL / 15
    first, last = np.flatnonzero(is_loud[1:] & is_loud[:-1])[[0, -1]]
    return frames[max(0, first - _MARGIN) : last + 2 + _MARGIN].ravel()


def _pause(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


class _Scene:
    """Each order is played after its own lead-in, and all are one recording."""

    def __init__(self, runs):
        self._grammar, manifest = runs.file("orders/grammar.jsgf"), runs.file("orders/manifest.tsv")
        rows = rows_of(manifest)[: ORDERS : runs.every]
        self._orders, self._slots = list(map(_speech_of, rows)), labelled_slots(rows, manifest)

    def play(self, lead_ins, background=None):
        parts = [*itertools.chain(*zip(lead_ins, self._orders, strict=False)), _pause(2)]
        audio, edges = np.concatenate(parts), np.cumsum([len(part) for part in parts]) / RATE
        audio = audio + np.random.default_rng(0).normal(0, HISS, len(audio))
        if background is not None:
            audio += np.resize(background, len(audio))
        with tempfile.TemporaryDirectory() as folder:
            soundfile.write(path := Path(folder, "scene.wav"), audio.clip(-1, 1), RATE)
            (finals,) = ours.results(self._grammar, "default", [path])
        right = sum(
            any(f["slots"] == slots and start < f["end"] and f["start"] < end for f in finals)
            for slots, start, end in zip(self._slots, edges[::2], edges[1::2], strict=False)
        )
        return [len(self._slots), right, len(finals) - right]


def _unforeseen(runs):
    conditions = runs.orders(grammar="orders/partial.jsgf")
    rows, results = rows_of(conditions.manifest)[:: runs.every], runs.finals(conditions)
    pairs = zip(labelled_slots(rows, conditions.manifest), results, strict=True)
    right = sum(slots in [final["slots"] for final in finals] for slots, finals in pairs)
    return [len(rows), right, sum(map(len, results)) - right]


def _negated(runs, sentences):
    found = [(row, _NEGATIONS.search(row.text.lower())) for row in sentences]
    tails = {row.audio: match[1] for row, match in found if match}
    lines = "".join(f"{path}\t{tail}\n" for path, tail in tails.items())
    conditions = runs.conditions("sentences", runs.written("tails.txt", "\n".join(tails.values())))
    results = runs.finals(
        replace(conditions, manifest=runs.written("tails.tsv", f"audio\ttext\n{lines}"))
    )
    obeyed = sum(map(bool, results))
    return [len(results), len(results) - obeyed, obeyed]


def crowd(runs):
    scene, sentences = _Scene(runs), rows_of(runs.file("sentences/manifest.tsv"))
    talk, apart = list(map(_speech_of, sentences)), itertools.repeat(_pause(6))
    reading = np.concatenate([np.r_[sentence, _pause(0.5)] for sentence in talk])
    just_before = (np.r_[_pause(2), sentence[-3 * RATE :], _pause(0.2)] for sentence in talk)
    rows = {
        "Orders 6 s apart": scene.play(apart),
        "While someone reads aloud, 20 dB below the customer": scene.play(apart, reading / 10),
        "The same, 12 dB below": scene.play(apart, reading / 4),
        "Someone as loud stops just before each order": scene.play(just_before),
        "Orders in pairs, half a second apart": scene.play(itertools.cycle(map(_pause, (2, 0.3)))),
        "A grammar that foresees about half of the phrasings": _unforeseen(runs),
        'Sentences with a "not", against a list of what follows it; right means rejected': _negated(
            runs, sentences
        ),
    }
    return Table(["Scene", "Of", "Right", "Wrong"], [[name, *row] for name, row in rows.items()])


TABLES = {"crowd": crowd}
