"""Takes other people's words out of the hypotheses, since a catalog's search hears every voice."""

import itertools
from collections.abc import Iterator, Sequence

from streamasr.combine.confidence.calibration import Weights, probability
from streamasr.combine.skipped.attribution import PAUSE_SECONDS, TOUCHING_SECONDS
from streamasr.combine.skipped.talker import UtteranceAudio, talker_features
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.search.hypothesis import Hypothesis

Span = tuple[int, int]  # frames

_FAINT_DB = 10.0  # below the loudest of the catalog's phrases
_MOST_IF_FAINT, _MOST_IF_TALK = 0.1, 0.5  # the probability of one talker
_SOFT_WORDS = 2  # so few faint words, joined to a loud one, are the customer's own
_TALK_SHARE = 0.25  # of unknown words, in a phrase that is no part of a request


class TalkerFilter:
    """`spans` are the frames of the best hypothesis's words."""

    def __init__(
        self,
        words: Sequence[int],
        spans: Sequence[Span],
        grammar: CatalogGrammar,
        sound: UtteranceAudio,
        talker: Weights,
    ) -> None:
        self._words, self._spans, self._grammar = words, spans, grammar
        self._sound, self._talker = sound, talker
        self._levels = [sound.peak_db(*span) for span in spans]

    def other_talk(self) -> list[Span]:
        if not (places := self._grammar.parse(self._words).phrase_words):
            return []
        loudest = max(places, key=self._levels.__getitem__)
        is_faint = [level < self._levels[loudest] - _FAINT_DB for level in self._levels]
        runs = list(self._runs(is_faint))
        own = next(run for run in runs if loudest in run)
        customer = self._sound.segment_stats(*self._span(own))
        found = []
        for run in runs:
            most = _MOST_IF_FAINT if is_faint[run[0]] else _MOST_IF_TALK
            if run is not own and (self._is_apart(run) if is_faint[run[0]] else self._is_talk(run)):
                other = self._sound.segment_stats(*self._span(run))
                if probability(self._talker, talker_features(customer, other)) < most:
                    found.append(self._span(run))
        return found

    def _runs(self, is_faint: list[bool]) -> Iterator[range]:
        """Faint words, and the others between pauses. Soft words inside a phrase belong to it."""
        runs = [[*run] for _, run in itertools.groupby(range(len(is_faint)), is_faint.__getitem__)]
        for run in runs:
            if is_faint[run[0]] and not self._is_apart(range(run[0], run[-1] + 1)):
                is_faint[run[0] : run[-1] + 1] = [False] * len(run)
        cuts = [
            k
            for k in range(1, len(is_faint))
            if is_faint[k] != is_faint[k - 1] or (not is_faint[k] and self._gap(k) >= PAUSE_SECONDS)
        ]
        return itertools.starmap(range, itertools.pairwise([0, *cuts, len(is_faint)]))

    def _gap(self, place: int) -> float:
        """The seconds before a word."""
        if not 0 < place < len(self._spans):
            return float("inf")
        return (self._spans[place][0] - self._spans[place - 1][1]) * self._sound.frame_seconds

    def _is_apart(self, run: range) -> bool:
        gaps = self._gap(run.start), self._gap(run.stop)
        return min(gaps) >= TOUCHING_SECONDS or (
            len(run) > _SOFT_WORDS and max(gaps) >= TOUCHING_SECONDS
        )

    def _is_talk(self, run: range) -> bool:
        parse = self._grammar.parse(self._words[run.start : run.stop])
        is_idle = not (parse.has_request_verb or parse.ends_in_request or parse.is_unfinished)
        return not parse.meaning.items and (is_idle or parse.unknown >= _TALK_SHARE * len(run))

    def _span(self, run: range) -> Span:
        return self._spans[run.start][0], self._spans[run[-1]][1]


def without_spans(hypotheses: Sequence[Hypothesis], spans: Sequence[Span]) -> list[Hypothesis]:
    found: dict[tuple[int, ...], Hypothesis] = {}
    for hypothesis in hypotheses:
        is_kept = [not any(a <= frame <= b for a, b in spans) for frame in hypothesis.frames]
        if words := tuple(itertools.compress(hypothesis.words, is_kept)):
            posteriors = tuple(itertools.compress(hypothesis.posteriors, is_kept))
            frames = tuple(itertools.compress(hypothesis.frames, is_kept))
            found.setdefault(words, Hypothesis(words, hypothesis.cost, posteriors, frames))
    return list(found.values()) or list(hypotheses)
