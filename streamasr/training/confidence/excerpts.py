"""Runs of words cut from aligned `dev` speech, and the conditions that they are played in."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import soxr

from streamasr.acoustic.interface import SILENCE
from streamasr.audio import RATE
from streamasr.frontend.spectrum import HOP
from streamasr.training.data import align, augment
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import Random, loudness
from streamasr.util.arrays import Floats

_CLEAR_SECONDS = 0.3  # a shorter word, cut from a sentence, is not clear even to people
_LONGEST_COMMAND = 6  # letters


@dataclass(frozen=True)
class Excerpt:
    clip: int
    first: int  # word
    words: tuple[str, ...]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def stop(self) -> int:
        return self.first + len(self.words)


def silence(seconds: float) -> Floats:
    return np.zeros(round(seconds * RATE), np.float32)


def at_level(samples: Floats, db: float = 0.0) -> Floats:
    return samples * np.float32(0.1 * 10 ** (db / 20) / loudness(samples))


def at_another_speed(samples: Floats, random: Random) -> Floats:
    """Another speed is another voice, of which `dev` has few."""
    rate = RATE * round(random.triangular(0.87, 1, 1.15), 2)
    return np.asarray(soxr.resample(samples, RATE, rate, "MQ"), np.float32)


def trimmed(samples: Floats, below_db: float) -> Floats:
    """Without the frames at either end that are this far below the loudest."""
    power = np.resize(samples, (-(-len(samples) // HOP), HOP)).var(axis=1)
    loud = np.flatnonzero(power >= power.max() * 10 ** (-below_db / 10))
    return samples[loud[0] * HOP : (loud[-1] + 1) * HOP]


def draw_snr(random: Random) -> float:
    return random.uniform(25, 65) if random.random() < 0.4 else random.uniform(4, 25)


class Excerpts:
    def __init__(self, dev: Material) -> None:
        self._dev = dev
        self.words: dict[int, list[str]] = {}
        self._spans: dict[int, list[tuple[int, int]]] = {}
        for clip in dev.alignments.filled():
            rows = dev.alignments[clip]
            edges = np.r_[0, rows[:, -1]] * HOP
            cuts = [*np.flatnonzero(rows[:, align.STARTS_WORD]), len(rows)]
            pairs = [(a, b) for a, b in itertools.pairwise(cuts) if rows[a, align.PHONE] != SILENCE]
            self._spans[clip] = [(edges[a], edges[b]) for a, b in pairs]
            self.words[clip] = dev.corpus.lexicon.transcript_words(dev.corpus.recordings[clip].text)
        self._clips = np.array(list(self.words))
        self._sizes = np.array([len(words) for words in self.words.values()])
        self.most_words = int(self._sizes.max())
        self.vocabulary = sorted({word for words in self.words.values() for word in words})

    def draw(self, length: int, random: Random) -> Excerpt:
        """Most lone words are whole recordings, as people really say them, if there are any."""
        length = min(length, self.most_words)
        wants_whole = length == 1 and self._sizes.min() == 1 and random.random() < 0.6
        weights = self._sizes == 1 if wants_whole else np.maximum(0, self._sizes - length + 1)
        for _ in range(20):
            clip = int(random.choice(self._clips, p=weights / weights.sum()))
            first = int(random.integers(len(self.words[clip]) - length + 1))
            spans = self._spans[clip][first : first + length]
            if wants_whole or spans[-1][1] - spans[0][0] >= _CLEAR_SECONDS * RATE:
                break
        return self.of(clip, first, first + length)

    def beside_a_pause(self, random: Random) -> Excerpt:
        """A short word that ends a phrase, and so is said much as it would be alone."""
        if not self._phrase_ends:
            return self.draw(1, random)
        clip, place = self._phrase_ends[random.integers(len(self._phrase_ends))]
        return self.of(clip, place, place + 1)

    @functools.cached_property
    def _phrase_ends(self) -> list[tuple[int, int]]:
        return [
            (clip, place)
            for clip, spans in self._spans.items()
            for place, (word, (start, stop)) in enumerate(
                zip(self.words[clip], spans, strict=False)
            )
            if len(spans) > 1
            and len(word) <= _LONGEST_COMMAND
            and stop - start >= _CLEAR_SECONDS * RATE
            and (place + 1 == len(spans) or spans[place + 1][0] - stop >= RATE // 10)
        ]

    def of(self, clip: int, first: int, stop: int) -> Excerpt:
        first = max(0, first)
        return Excerpt(clip, first, tuple(self.words[clip][first:stop]))

    def by_another_speaker(self, excerpt: Excerpt, length: int, random: Random) -> Excerpt:
        def speaker(clip: int) -> str:
            return self._dev.corpus.recordings[clip].columns.get("speaker") or str(clip)

        drawn = [self.draw(length, random) for _ in range(3)]
        return max(drawn, key=lambda other: speaker(other.clip) != speaker(excerpt.clip))

    def text(self, length: int, random: Random) -> str:
        if length == 1:
            return self.vocabulary[random.integers(len(self.vocabulary))]
        words = self.words[int(random.choice(self._clips[self._sizes >= length]))]
        return " ".join(words[random.integers(len(words) - length + 1) :][:length])

    def samples(self, excerpt: Excerpt, margin: float = 0.25) -> Floats:
        """With up to `margin` seconds of the pauses beside it."""
        spans, reach = self._spans[excerpt.clip], round(margin * RATE)
        start, stop = spans[excerpt.first][0], spans[excerpt.stop - 1][1]
        before = spans[excerpt.first - 1][1] if excerpt.first else 0
        after = spans[excerpt.stop][0] if excerpt.stop < len(spans) else stop + RATE
        return self._dev.corpus.samples(
            excerpt.clip, max(before, start - reach), min(after, stop + reach)
        )

    def whole(self, clip: int) -> tuple[Floats, list[tuple[int, int]]]:
        """A recording, and where each of its words lies in it."""
        return self._dev.corpus.samples(clip), self._spans[clip]

    def talk(self, beside: Excerpt, length: int, random: Random) -> Floats:
        """Other people's sentences, one after another, at the level of `at_level`."""
        parts = [silence(0)]
        while sum(map(len, parts)) < length:
            parts.append(at_level(self.samples(self.by_another_speaker(beside, 12, random))))
        return np.concatenate(parts)[:length]

    def babble(self, length: int, random: Random) -> Floats:
        return self._dev.sounds.babble(length, random)

    def recorded(self, samples: Floats, snr_db: float, random: Random) -> Floats:
        return augment.corrupt(samples, snr_db, self._dev.sounds, random)
