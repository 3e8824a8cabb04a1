"""The result of a request for a catalog, with a confidence for the whole and for each item."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from streamasr.combine.confidence.calibration import probability
from streamasr.combine.confidence.features import Features, posteriors
from streamasr.combine.result import RecognitionResult
from streamasr.events import Item
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.catalog.parser import Parse

_SENTENCE_FEATURES = ("gap", "phone_support", "aside_touches", "faintness")
_SUREST = 1e-3  # no n-best list shows that a meaning is surer than this


@dataclass(frozen=True)
class RequestResult(RecognitionResult):
    grammar: CatalogGrammar
    follows_talk: bool = False  # it is the rest of talk that was cut off

    @cached_property
    def _parses(self) -> list[Parse]:
        return [self.grammar.parse(hypothesis.words) for hypothesis in self.hypotheses]

    @property
    def is_refused(self) -> bool:
        return not self.meaning.items

    @cached_property
    def request_features(self) -> Features:
        content = [place for item in self._parses[0].content for place in item]
        return self._features(content, lambda items: items == self.meaning.items)

    @cached_property
    def confidence(self) -> float:
        if self.is_refused:
            return 0.0
        return round(probability(self.calibration["request"], self.request_features), 4)

    @property
    def items(self) -> tuple[Item, ...]:
        def scored(item: Item, content: Sequence[int]) -> Item:
            features = self._features(content, lambda items: item in items)
            own = round(probability(self.calibration["request"], features), 4)
            return dataclasses.replace(item, confidence=max(own, self.confidence))

        return tuple(map(scored, self.meaning.items, self._parses[0].content, strict=False))

    def _features(
        self, content: Sequence[int], agrees: Callable[[tuple[Item, ...]], bool]
    ) -> Features:
        """`content` has the places of the words that the meaning rests on."""
        parse, best, sentence = self._parses[0], self.hypotheses[0], self.features.sentence
        places = content or range(len(best.words))
        words = [self.features.words[place] for place in places]
        shares = zip(posteriors(self.hypotheses), self._parses, strict=True)
        agreed = sum(share for share, other in shares if agrees(other.meaning.items))
        agreed = min(max(agreed, _SUREST), 1 - _SUREST)
        phones = [word["brevity"] ** -2 for word in words]

        def mean(name: str) -> float:
            return sum(w[name] * size for w, size in zip(words, phones, strict=True)) / sum(phones)

        least = min((best.posteriors[place] for place in places if best.posteriors), default=1.0)
        return {
            "odds": math.log(agreed / (1 - agreed)),
            "posterior": math.log(max(least, _SUREST)),
            "content_gap": mean("free_gap"),
            "worst_gap": max(word["free_gap"] for word in words),
            "content_support": mean("phone_support"),
            "worst_support": min(word["phone_support"] for word in words),
            "content_haste": mean("haste"),
            "content_brevity": sum(phones) ** -0.5,
            "content_length": math.log(sum(phones)),
            "unknown": math.log1p(parse.unknown),
            "skipped_later": float(any(first > min(places) for first, _ in parse.meaning.skipped)),
            "unknown_share": parse.unknown / len(best.words),
            "content_share": len(places) / len(best.words),
            "doubts": math.log1p(parse.doubts),
            "verb": float(parse.has_request_verb),
            "unnamed": float(any(item.kind is None for item in parse.meaning.items)),
            "follows_talk": float(self.follows_talk),
            **{name: sentence[name] for name in _SENTENCE_FEATURES},
        }
