"""Draws runs of whole words from an aligned corpus, to be spliced into training segments."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.errors import ManifestError
from streamasr.frontend.spectrum import HOP
from streamasr.language.syllables import syllable_ends
from streamasr.manifest import Recording
from streamasr.training.data import align
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import Random
from streamasr.util.arrays import Doubles, Flags, Floats, Ints

_SHORTEST_RUN = 25  # frames; a lone unstressed "the" is not something people say
_LONGEST_PAUSE = 40
_FADE = np.linspace(0, 1, 96, dtype=np.float32)


@dataclass(frozen=True)
class WordRun:
    """Consecutive words from one clip, with their alignment."""

    clip: int
    samples: Floats
    phones: Ints
    lengths: Ints  # frames in each half of each phone
    syllable_ends: Flags  # for each phone


def halves(alignment: Ints) -> Ints:
    """Frames in the first and the second half of each phone, flattened."""
    lengths = align.durations(alignment).reshape(-1, align.POSITIONS)
    first = lengths[:, 0] + lengths[:, 1] // 2
    return np.stack([first, lengths.sum(axis=1) - first], axis=1).ravel().astype(np.int32)


def sampling_weight(recording: Recording) -> float:
    text = recording.columns.get("weight") or "1"
    try:
        weight = float(text.replace(",", "."))
    except ValueError:
        weight = math.nan
    if not 0 < weight < math.inf:
        raise ManifestError(f"{recording.audio} has the weight {text!r:.40}: give a number above 0")
    return weight


def _cumulative(weights: Doubles) -> Doubles:
    return np.asarray(np.cumsum(weights) / np.sum(weights))


def _draw(cumulative: Doubles, random: Random) -> int:
    return min(len(cumulative) - 1, int(np.searchsorted(cumulative, random.random(), "right")))


class WordRuns:
    def __init__(self, material: Material) -> None:
        self._corpus, self._alignments = material.corpus, material.alignments
        recordings, filled = self._corpus.recordings, self._alignments.filled()
        repeats = Counter(recording.text for recording in recordings)
        weights = np.array([sampling_weight(recording) for recording in recordings])
        frames = np.zeros(len(recordings))
        frames[filled] = [self._alignments[clip][-1, -1] for clip in filled]
        # Texts that hundreds of clips share are drawn less often, or the network would memorise
        # them.
        novelty = np.minimum(1, [(200 / repeats[row.text]) ** 0.5 for row in recordings])
        self._by_duration = _cumulative(weights * frames * novelty)
        by_speaker: dict[tuple[str, str], list[int]] = {}
        self._same_speaker = {}
        for clip in filled:
            speaker = recordings[clip].columns.get("speaker") or str(clip)
            clips = by_speaker.setdefault((recordings[clip].corpus, speaker), [])
            clips.append(clip)
            self._same_speaker[clip] = clips
        self._index_words(weights)

    def _index_words(self, clip_weights: Doubles) -> None:
        rows, offsets = self._alignments.rows, self._alignments.offsets
        phones = rows[:, align.PHONE]
        firsts = np.flatnonzero(rows[:, align.STARTS_WORD])
        stops = np.r_[firsts[1:], len(rows)]
        triphones = np.ravel_multi_index(align.contexts(phones), (len(self._corpus.phones),) * 3)
        rarest = np.minimum.reduceat(np.bincount(triphones)[triphones], firsts)
        is_word = phones[firsts] != SILENCE
        firsts, stops, rarest = firsts[is_word], stops[is_word], rarest[is_word]
        clips = np.searchsorted(offsets, firsts, "right") - 1
        self._words = np.stack([clips, firsts - offsets[clips], stops - offsets[clips]], axis=1)
        self._by_rarity = _cumulative(clip_weights[clips] * (rarest + 3.0) ** -0.7)

        # Long words, above all those before a pause, sound most like words spoken in isolation.
        frames = rows[stops - 1, -1] - np.where(firsts > offsets[clips], rows[firsts - 1, -1], 0)
        ends_phrase = (stops == offsets[clips + 1]) | (np.r_[phones, SILENCE][stops] == SILENCE)
        fitness = np.where(frames >= _SHORTEST_RUN, np.where(ends_phrase, 4, 1), 1e-6)
        spellings = [phones[a:b].tobytes() for a, b in zip(firsts, stops, strict=True)]
        word_type = np.unique(np.array(spellings, object), return_inverse=True)[1]
        # Favour short words, which are the most confusable, and damp frequent words, which would
        # crowd out the rest.
        weights = clip_weights[clips] * fitness / (stops - firsts + 1.0) ** 1.5
        self._by_word_type = _cumulative(
            weights / np.bincount(word_type, fitness)[word_type] ** 0.4
        )

    def any_clip(self, random: Random) -> int:
        return _draw(self._by_duration, random)

    def clip_by_same_speaker(self, clip: int, random: Random) -> int:
        clips = self._same_speaker[clip]
        return clips[random.integers(len(clips))]

    def lone_word(self, random: Random, trimmed: bool = False) -> WordRun:
        clip, first, stop = self._words[_draw(self._by_word_type, random)].tolist()
        return self._cut(clip, first, stop, random, trimmed)

    def with_rare_triphones(self, random: Random) -> WordRun:
        """A few words around one whose triphones the corpus seldom has."""
        clip, first, _ = self._words[_draw(self._by_rarity, random)].tolist()
        start = self._alignments[clip][first - 1, -1] if first else 0
        before = random.uniform(0, 50)
        return self._from_moment(clip, start - before, before + random.uniform(45, 120), random)

    def from_clip(self, clip: int, most_frames: int, random: Random) -> WordRun:
        wanted = random.uniform(_SHORTEST_RUN, 70) if random.random() < 0.3 else most_frames
        # The start may be drawn before the clip's, so that its first words are used as often as the
        # rest.
        latest = max(1, self._alignments[clip][-1, -1] - wanted / 2 - _SHORTEST_RUN)
        return self._from_moment(clip, random.uniform(-wanted / 2, latest), wanted, random)

    def _from_moment(self, clip: int, moment: float, frames: float, random: Random) -> WordRun:
        alignment = self._alignments[clip]
        phones, edges = alignment[:, align.PHONE], np.r_[0, alignment[:, -1]]
        cuts = np.r_[np.flatnonzero(alignment[:, align.STARTS_WORD]), len(phones)]
        openings = cuts[:-1][phones[cuts[:-1]] != SILENCE]
        first = int(openings[max(0, np.searchsorted(edges[openings], moment) - 1)])
        enough = np.searchsorted(edges[cuts], edges[first] + frames)
        return self._cut(clip, first, int(cuts[min(enough, len(cuts) - 1)]), random)

    def _cut(
        self, clip: int, first: int, stop: int, random: Random, trimmed: bool = False
    ) -> WordRun:
        """Cuts out the phones from `first` up to `stop`, with the pauses beside them.

        With `trimmed` there are no pauses, and part of the first and the last phone is cut off too.
        """
        alignment = self._alignments[clip]
        phones = alignment[:, align.PHONE]
        if not trimmed:
            first -= int(first > 0 and phones[first - 1] == SILENCE and random.random() < 0.8)
            stop += int(stop < len(phones) and phones[stop] == SILENCE)
        phones, lengths = phones[first:stop], halves(alignment).reshape(-1, 2)[first:stop]
        start = alignment[first - 1, -1] if first else 0
        if trimmed:
            lead, tail = (random.uniform(0, 0.9, 2) * lengths[[0, -1], [0, 1]]).astype(int)
            start += lead
            lengths[0, 0] -= lead
            lengths[-1, 1] -= tail
        if phones[0] == SILENCE:
            kept = min(lengths[0].sum(), random.integers(2, _LONGEST_PAUSE))
            start, lengths[0] = start + lengths[0].sum() - kept, (0, kept)
        if phones[-1] == SILENCE:
            lengths[-1] = (0, min(lengths[-1].sum(), _LONGEST_PAUSE))
        samples = self._corpus.samples(clip, start * HOP, int(start + lengths.sum()) * HOP)
        samples[: len(_FADE)] *= _FADE
        samples[-len(_FADE) :] *= _FADE[::-1]
        ends = syllable_ends(self._corpus.vowels[phones], alignment[first:stop, align.STARTS_WORD])
        return WordRun(clip, samples, phones, lengths.ravel(), ends)
