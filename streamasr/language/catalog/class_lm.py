"""The class n-gram of a catalog: the request model, with the catalog's phrases as class members.

P(phrase | history) = P(class | history) × P(phrase | class) (Brown and others, "Class-Based n-gram
Models of Natural Language", §3).
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamasr.language.catalog.phrases import PhraseIndex, Source
from streamasr.language.catalog.request_model import (
    ITEM,
    ITEMS,
    MANY,
    MARKED,
    OPTION,
    OTHER,
    RequestModel,
)
from streamasr.language.catalog.schema import Catalog, Slot
from streamasr.language.grammar.grammar import RuleGrammar
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.lm.editing import with_bigrams, with_unigrams
from streamasr.language.lm.ngrams import Ngrams
from streamasr.language.request_words import RequestWords, Words
from streamasr.language.word_graph import Member, Pronunciation, Vocabulary, WordGraph, word_loop

# Weights within a value, against 1 for its first reading.
_LATER_READING, _INFLECTED, _SHORT = 0.5, 0.3, 0.05
_PHRASE_BONUS = 1.0  # nats; on `dev`, more takes too much of what is not on the menu for a phrase
_MOST_PRONS = 4  # of a phrase
_MOST_SHORT_FORMS = 4000  # in all; a larger catalog's can still be said word by word
_LOOSE_WORD_COST = 9.0  # of a word of a phrase, among the words that are in no class
_RULE_WORD_COST, _RULE_PAIR_COST = 7.0, 1.0
_MARKER_COST, _AFTER_MARKER_COST = 4.5, 1.2

Weights = dict[Words, float]


class _Word(NamedTuple):
    prons: tuple[Pronunciation, ...]
    is_guessed: bool


class ClassLmBuilder:
    def __init__(
        self, catalog: Catalog, index: PhraseIndex, lexicon: Lexicon, words: RequestWords
    ) -> None:
        self._catalog, self._index, self._lexicon, self._language = catalog, index, lexicon, words
        self._words: dict[str, _Word] = {}
        self.guessed: dict[str, list[str]] = {}
        for (name, value), readings in index.spoken.items():
            path = ("lists", name, value) if name else ("kinds", value, "names")
            for word in itertools.chain(*readings):
                prons, is_guessed = self._word(word)
                if not prons:
                    shown = lexicon.language.shown(word)
                    raise catalog.error(
                        path,
                        f"has {shown!r}, which cannot be pronounced: write it in words, or add it"
                        " to a lexicon",
                    )
                if is_guessed:
                    self.guessed[word] = [" ".join(phones) for phones in prons]

    def _word(self, word: str) -> _Word:
        if word not in self._words:
            known = self._lexicon.look_up(word)
            self._words[word] = _Word(known or self._lexicon.guess(word), not known)
        return self._words[word]

    def graph(self, model: RequestModel, rules: Mapping[str, RuleGrammar]) -> WordGraph:
        ngrams = self._with_markers(_with_rules(model.ngrams, rules.values()), rules)
        classes = self._classes()
        listed = {words[0] for weights in classes.values() for words in weights if len(words) == 1}
        parts = dict.fromkeys(
            word for weights in classes.values() for words in weights for word in words
        )
        loose = dict.fromkeys(parts, _LOOSE_WORD_COST) | model.other_words
        known = set(ngrams.words)
        members: list[tuple[str, Words, float]] = [
            (OTHER, (word,), cost)
            for word, cost in loose.items()
            if word not in listed and word not in known
        ]
        for token, weights in classes.items():
            total = sum(weights.values())
            members += [
                (token, words, math.log(total / weight) - _PHRASE_BONUS)
                for words, weight in weights.items()
            ]
        return self._word_graph(ngrams, members)

    def _word_graph(self, ngrams: Ngrams, members: Sequence[tuple[str, Words, float]]) -> WordGraph:
        """A word of a phrase that is not in the vocabulary by itself comes last, for alignment."""

        texts = [*ngrams.words, *(" ".join(words) for _, words, _ in members)]
        ids = {text: number for number, text in reversed(list(enumerate(texts)))}
        rest = [
            w for w in dict.fromkeys(w for _, words, _ in members for w in words) if w not in ids
        ]
        ids |= {word: len(texts) + k for k, word in enumerate(rest)}
        found, spoken = [], [self._prons(word) for word in ngrams.words]
        aligned = {word: dict.fromkeys(self._prons(word)) for word in ids if " " not in word}
        for token, words, cost in members:
            ways = self._ways(words, has_accents=token != OTHER)
            spoken.append(tuple(tuple(itertools.chain(*way)) for way in ways))
            breaks = tuple(tuple(itertools.accumulate(map(len, way[:-1]))) for way in ways)
            found.append(Member(ids[token], cost, tuple(ids[word] for word in words), breaks))
            for word, prons in zip(words, zip(*ways, strict=True), strict=False):
                aligned[word].update(dict.fromkeys(prons))
        texts += rest
        prons_of = [tuple(aligned[t]) if t in aligned else spoken[k] for k, t in enumerate(texts)]
        return word_loop(Vocabulary(ngrams, tuple(spoken), tuple(found)), texts, prons_of)

    def _prons(self, word: str) -> tuple[Pronunciation, ...]:
        return () if word.startswith("<") else self._word(word).prons

    def _ways(self, words: Words, has_accents: bool) -> list[tuple[Pronunciation, ...]]:
        """A pronunciation for each word. A speaker keeps to one accent through a phrase."""
        ways = list(itertools.islice(itertools.product(*map(self._prons, words)), _MOST_PRONS))
        if has_accents:
            firsts = zip(words, ways[0], strict=True)
            others = [self._language.other_readings(*pair) or pair[1:] for pair in firsts]
            ways += [tuple(each[k] for each in others) for k in (0, -1)]
            ways = list(dict.fromkeys(ways))
            ways += [
                tuple(map(accent, way)) for accent in self._language.accents for way in ways[:3]
            ]
        return list(dict.fromkeys(ways))

    def _classes(self) -> dict[str, Weights]:
        tokens: dict[str | None, set[str]] = {None: {ITEM}}
        for slot in self._catalog.slots:
            tokens.setdefault(slot.source, set()).add(_class_of(slot))
        classes: dict[str, Weights] = {}
        has_short_forms = sum(map(len, self._index.cut_short.values())) <= _MOST_SHORT_FORMS
        for source in self._index.spoken:
            forms = self._forms(source, has_short_forms)
            for token in sorted(tokens[source[0]]):
                for into, weights in self._by_number(token, forms).items():
                    total, members = sum(weights.values()), classes.setdefault(into, {})
                    for words, weight in weights.items():
                        members[words] = members.get(words, 0.0) + weight / total
        return classes

    def _forms(self, source: Source, has_short_forms: bool) -> Weights:
        """Spellings that sound the same count once."""
        short = self._index.cut_short.get(source, []) if has_short_forms else []
        first, *later = self._index.spoken[source]
        forms: dict[Pronunciation, tuple[Words, float]] = {}
        for words, weight in [
            (first, 1.0),
            *((w, _LATER_READING) for w in later),
            *((w, _SHORT) for w in short),
        ]:
            sound = tuple(itertools.chain(*(self._word(word).prons[0] for word in words)))
            forms.setdefault(sound, (words, weight))
        return dict(forms.values())

    def _by_number(self, token: str, forms: Weights) -> dict[str, Weights]:
        """An item's plurals are a class of their own, so that "a" and "two" can tell them apart."""
        language = self._language
        plurals = {p: weight for words, weight in forms.items() for p in language.plurals(words)}
        if token == ITEM:
            many = {w: weight for w, weight in forms.items() if language.is_plural(w[-1])} | plurals
            one = {w: weight for w, weight in forms.items() if w not in plurals}
            return {ITEM: one, ITEMS: many} if many else {ITEM: one}
        if token == MARKED:
            return {token: forms}
        singulars = {
            s: weight for words, weight in forms.items() for s in language.singulars(words)
        }
        share = _INFLECTED if token == MANY else _SHORT
        inflected = {
            words: share * weight
            for words, weight in (plurals | singulars).items()
            if self._lexicon.look_up(words[-1])
        }
        return {token: inflected | forms}

    def _with_markers(self, model: Ngrams, rules: Mapping[str, RuleGrammar]) -> Ngrams:
        """The request model knows the common markers, such as "to", but a catalog may have any."""
        pairs, costs = [], dict[str, float]()
        for slot in self._catalog.slots:
            values = _first_words(rules[slot.source]) if slot.rule else [_class_of(slot)]
            for words in (w for marker in slot.markers for w in self._index.readings(marker)[:1]):
                costs |= dict.fromkeys(words, _MARKER_COST)
                pairs += [(*pair, _AFTER_MARKER_COST) for pair in itertools.pairwise(words)]
                cost = _AFTER_MARKER_COST + math.log(len(values))
                if self._language.is_head_final:
                    pairs += [
                        (value, words[0], _AFTER_MARKER_COST) for value in values if not slot.rule
                    ]
                else:
                    pairs += [(words[-1], value, cost) for value in values]
        return with_bigrams(with_unigrams(model, costs), pairs) if pairs else model


def _class_of(slot: Slot) -> str:
    return ITEM if slot.is_head else MARKED if slot.markers else MANY if slot.is_many else OPTION


def _first_words(rule: RuleGrammar) -> list[str]:
    graph = rule.graph
    return [graph.words[word] for word in np.unique(graph.arc_word[graph.arc_source == 0])]


def _with_rules(model: Ngrams, rules: Iterable[RuleGrammar]) -> Ngrams:
    """A built-in rule lends its words, and the pairs of them that it allows."""
    for rule in rules:
        words = rule.graph.words
        pairs = [
            (words[first], words[second], _RULE_PAIR_COST + math.log(choices))
            for first, second, choices in rule.graph.word_pairs()
            if first >= 0
        ]
        model = with_bigrams(with_unigrams(model, dict.fromkeys(words, _RULE_WORD_COST)), pairs)
    return model
