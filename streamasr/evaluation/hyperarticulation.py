"""Simulates someone who repeats a request loudly, syllable by syllable, from a fluent recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from streamasr.audio import RATE
from streamasr.combine.interface import NBest, UtteranceContext
from streamasr.config import Config
from streamasr.engine.resources import RecognizerResources
from streamasr.frontend.spectrum import FRAME_SECONDS, HOP
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.syllables import syllable_ends
from streamasr.util.arrays import Flags, Floats, Ints

_PAUSE_PROBABILITY = 0.8  # that a pause follows a syllable
_DECAY_FRAMES = 6


@dataclass(frozen=True)
class Phones:
    """A clip's phones in order. Times are frames of 10 ms."""

    starts: Ints
    stops: Ints
    is_vowel: Flags
    starts_word: Flags


class Aligner:
    """Finds a clip's phones by recognising it, so it needs a grammar and no transcript."""

    def __init__(self, config: Config, grammar: Grammar) -> None:
        self._resources = RecognizerResources(config, [self._collect_phones])
        self._grammar = self._resources.bank.load("spoken", grammar)
        self._found: list[Phones] = []

    def phones(self, samples: Floats) -> Phones | None:
        """The phones of the clip's longest utterance, or None if nothing was recognised."""
        self._found = []
        self._resources.decode_clip(samples, self._grammar)
        return max(self._found, key=lambda phones: len(phones.starts), default=None)

    def _collect_phones(self, context: UtteranceContext, nbest: NBest) -> NBest:
        """A rescorer that records the best hypothesis's alignment and changes nothing."""
        if not nbest.hypotheses or (alignment := nbest.align(nbest.hypotheses[0])) is None:
            return nbest
        spans = [
            np.flatnonzero(alignment.phone == k)[[0, -1]] for k in range(alignment.phone.max() + 1)
        ]
        edges = context.start + (np.array(spans) + np.array([0, 1])) * context.frame_seconds
        starts, stops = np.rint(edges / FRAME_SECONDS).astype(np.int32).T
        word_of_phone = alignment.word[[first for first, _ in spans]]
        names = [
            phone
            for word, count in zip(
                nbest.hypotheses[0].words, np.bincount(word_of_phone), strict=True
            )
            for phone in next(
                pron for pron in context.grammar.graph.pronunciations[word] if len(pron) == count
            )
        ]
        is_vowel = np.isin(names, self._resources.folder.description.vowels)
        self._found.append(Phones(starts, stops, is_vowel, np.diff(word_of_phone, prepend=-1) > 0))
        return nbest


def _timeline(phones: Phones, random: np.random.Generator) -> tuple[Any, Any]:
    """For each output frame, the original frame that it copies, and its gain in power."""
    vowel_stretch, ends = random.uniform(1.2, 2), syllable_ends(phones.is_vowel, phones.starts_word)
    sources, gains = [], []
    for k, (start, stop) in enumerate(zip(phones.starts, phones.stops, strict=True)):
        count = round((stop - start) * (vowel_stretch if phones.is_vowel[k] else 1))
        gap = np.arange(stop, phones.starts[k + 1] if k + 1 < len(ends) else stop)
        sources += [np.linspace(start, stop, count, endpoint=False)]
        gains += [np.ones(count)]
        if k + 1 == len(ends) or (ends[k] and random.random() < _PAUSE_PROBABILITY):
            pause = _DECAY_FRAMES + max(len(gap), int(random.integers(5, 41)))
            sources += [np.full(pause, stop - 1)]
            gains += [10 ** -np.minimum(np.arange(1, pause + 1) * 4 / _DECAY_FRAMES, 12)]
        else:
            sources += [gap]
            gains += [np.ones(len(gap))]
    return np.concatenate(sources).astype(int), np.concatenate(gains)


def hyperarticulate(samples: Floats, phones: Phones, random: np.random.Generator) -> Floats:
    """Vowels 1.2 to 2 times longer, F0 up to 40% higher, a flatter tilt, pauses of 50-400 ms."""
    import pyworld

    first, last = phones.starts[0], phones.stops[-1]
    before, after = samples[: first * HOP], samples[last * HOP :]
    wave, period = samples.astype(float), 1000 * FRAME_SECONDS
    f0, times = pyworld.dio(wave, RATE, frame_period=period, speed=4)
    sources, gains = _timeline(phones, random)
    used, order = np.unique(np.minimum(sources, len(f0) - 1), return_inverse=True)
    f0, times = pyworld.stonemask(wave, f0[used], times[used], RATE), times[used]
    envelope = pyworld.cheaptrick(wave, f0, times, RATE)[order]
    aperiodicity = pyworld.d4c(wave, f0, times, RATE)[order]
    octaves = np.log2(np.maximum(np.linspace(0, RATE / 2, envelope.shape[1]) / 500, 1))
    envelope *= gains[:, None] * 10 ** (octaves * random.uniform(1, 3) / 10)
    raised = f0[order] * random.uniform(1, 1.4)
    spoken = pyworld.synthesize(raised, envelope, aperiodicity, RATE, period)
    background = max(before[: -10 * HOP], after[10 * HOP :], np.zeros(1, np.float32), key=len)
    pauses = np.resize(np.repeat(1 - np.sqrt(gains), HOP), len(spoken))
    whole = np.concatenate([before, spoken + pauses * np.resize(background, len(spoken)), after])
    return np.asarray(whole / max(1, np.abs(whole).max()), np.float32)
