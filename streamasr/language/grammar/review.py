"""Shows an author what a grammar accepts, and which of its phrases are easily confused."""

import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from streamasr.language.grammar.expander import bound
from streamasr.language.grammar.grammar import RuleGrammar
from streamasr.language.grammar.semantics import Meaning
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.syntax.rules import (
    Choice,
    Expansion,
    Network,
    Reference,
    Repeat,
    Rule,
    Series,
    Tag,
    Token,
)
from streamasr.language.word_graph import Pronunciation, WordGraph

Phrase = tuple[str, ...]  # written words

_LONG_SENTENCE = 30  # words, after which a sample takes the shortest way to an end
_TRIES = 20  # for each sample, since small grammars repeat themselves
_MAX_SERIES_PHRASES = 50
_MAX_CHOICE_PHRASES = 20_000
_MAX_PRONS = 6  # pronunciations of one phrase
_MAX_NEIGHBOURS = 20  # phrases compared among those that share a sound


class SoundAlike(NamedTuple):
    distance: int  # phones that differ: 0 or 1
    first: str
    second: str


def sample_sentences(grammar: RuleGrammar, count: int, seed: int = 0) -> list[Meaning]:
    """Up to `count` different sentences, drawn roughly by the grammar's own weights."""
    rng, free = random.Random(seed), grammar.graph.free
    walks = _random_walks(grammar.graph, rng)
    found: dict[str, Meaning] = {}
    for word_ids in itertools.islice(walks, _TRIES * count):
        for place, word in enumerate(word_ids):
            if free and word == free.placeholder:
                word_ids[place] = rng.choice(range(free.first + 3, len(grammar.graph.words))[:2000])
        meaning = grammar.interpret(word_ids)
        found[meaning.text] = meaning
        if len(found) == count:
            break
    return list(found.values())


def sound_alikes(grammar: RuleGrammar) -> list[SoundAlike]:
    """Alternatives of one another that differ by one phone at most, the closest first."""
    finder = _ConfusionFinder(grammar)
    finder.phrases(grammar.rules.root)
    return sorted(SoundAlike(distance, *pair) for pair, distance in finder.distances.items())


def close_pairs(phrases: Iterable[tuple[object, str, Pronunciation]]) -> list[SoundAlike]:
    """Texts of different owners within one phone edit: their prons match with a wildcard in."""
    sharing: defaultdict[str, list[tuple[object, str, str]]] = defaultdict(list)
    characters: dict[str, str] = {}  # one for each phone, so that slicing is cheap
    for owner, text, phones in phrases:
        pron = "".join(characters.setdefault(p, chr(ord("A") + len(characters))) for p in phones)
        for at in range(len(pron) + 1):
            sharing[f"{pron[:at]}?{pron[at:]}"].append((owner, text, pron))
            if at < len(pron):
                sharing[f"{pron[:at]}?{pron[at + 1 :]}"].append((owner, text, pron))
    distances: dict[tuple[str, str], int] = {}
    for entries in sharing.values():
        for one, other in itertools.combinations(entries[:_MAX_NEIGHBOURS], 2):
            if one[0] != other[0] and one[1] != other[1]:
                pair = min(one[1], other[1]), max(one[1], other[1])
                distances[pair] = min(int(one[2] != other[2]), distances.get(pair, 1))
    return [SoundAlike(distance, *pair) for pair, distance in distances.items()]


def token_readings(grammar: RuleGrammar) -> dict[str, list[str]]:
    return readings_of(_author_tokens(grammar.rules.root, grammar, set()), grammar.lexicon)


def readings_of(tokens: Iterable[str], lexicon: Lexicon) -> dict[str, list[str]]:
    """Each way to say the author's own tokens, in a language whose words have an accent."""
    language, found = lexicon.language, dict[str, list[str]]()
    for token in tokens if language.mora_ends else ():
        for reading in lexicon.readings(token):
            accents = filter(None, map(language.accent, reading))
            written = " ".join(
                "".join(accent.morae) + ",".join(map(str, accent.nuclei)) for accent in accents
            )
            if written and written not in found.setdefault(language.shown(token), []):
                found[language.shown(token)].append(written)
    return found


def _author_tokens(item: Expansion, grammar: RuleGrammar, seen: set[Rule]) -> Iterator[str]:
    match item:
        case Token(text):
            yield text
        case Series(parts) | Choice(parts):
            for part in bound(parts, grammar.lexicon.language) if type(item) is Series else parts:
                yield from _author_tokens(part, grammar, seen)
        case Repeat(inner) | Tag(inner):
            yield from _author_tokens(inner, grammar, seen)
        case Reference():
            rule = grammar.rules.targets[item]
            if not rule.is_builtin and rule not in seen:
                seen.add(rule)
                yield from _author_tokens(rule.body, grammar, seen)


def _random_walks(graph: WordGraph, rng: random.Random) -> Iterator[list[int]]:
    arcs_from, arcs_into = defaultdict(list), defaultdict(list)
    sources, targets = graph.arc_source.tolist(), graph.arc_target.tolist()
    for arc, (source, target) in enumerate(zip(sources, targets, strict=True)):
        arcs_from[source].append(arc)
        arcs_into[target].append(arc)
    reached = [node for node, cost in enumerate(graph.final_cost) if cost < math.inf]
    arc_to_end: dict[int, int | None] = dict.fromkeys(reached)
    for node in reached:
        for arc in arcs_into[node]:
            if sources[arc] not in arc_to_end:
                arc_to_end[sources[arc]] = arc
                reached.append(sources[arc])

    def next_arc(node: int, length: int) -> int | None:
        if length >= _LONG_SENTENCE:
            return arc_to_end[node]
        costs = [float(graph.final_cost[node]), *graph.arc_cost[arcs_from[node]].tolist()]
        least = min(costs)
        return rng.choices([None, *arcs_from[node]], [math.exp(least - each) for each in costs])[0]

    while True:
        node, word_ids = 0, list[int]()
        while (taken := next_arc(node, len(word_ids))) is not None:
            word_ids.append(int(graph.arc_word[taken]))
            node = targets[taken]
        yield word_ids


class _ConfusionFinder:
    """Lists the first phrases of each expansion, and compares them wherever there is a choice."""

    def __init__(self, grammar: RuleGrammar) -> None:
        self.distances: dict[tuple[str, str], int] = {}
        self._grammar, self._language = grammar, grammar.lexicon.language
        self._pronunciations = dict(
            zip(grammar.graph.words, grammar.graph.pronunciations, strict=True)
        )
        self._listed: dict[Expansion, list[Phrase]] = {}
        self._token_prons: dict[str, list[Pronunciation]] = {}

    def phrases(self, item: Expansion) -> list[Phrase]:
        if item not in self._listed:
            self._listed[item] = []  # ends the recursion of a rule that refers to itself
            self._listed[item] = self._list(item)
        return self._listed[item]

    def _list(self, item: Expansion) -> list[Phrase]:
        match item:
            case Token(text):
                return [(text,)]
            case Series(items):
                chains = _chained(
                    [self.phrases(each) for each in bound(items, self._language)],
                    _MAX_SERIES_PHRASES,
                )
                return [chain for chain in chains if len(chain) <= _LONG_SENTENCE]
            case Choice(options):
                listed = [self.phrases(each) for each in options]
                if sum(any(phrases) for phrases in listed) > 1:
                    self._compare(listed)
                return list(itertools.islice(itertools.chain(*listed), _MAX_CHOICE_PHRASES))
            case Repeat(inner) | Tag(inner):
                return self.phrases(inner)
            case Network():
                return []
            case Reference():
                rule = self._grammar.rules.targets[item]
                return [] if rule.is_builtin else self.phrases(rule.body)  # built-ins are fixed

    def _compare(self, options: list[list[Phrase]]) -> None:
        language = self._language
        for distance, first, second in close_pairs(
            (option, language.shown(language.separator.join(phrase)), pron)
            for option, phrases in enumerate(options)
            for phrase in phrases
            for pron in dict.fromkeys(_chained([self._prons_of(t) for t in phrase], _MAX_PRONS))
            if pron
        ):
            self.distances[first, second] = min(distance, self.distances.get((first, second), 1))

    def _prons_of(self, token: str) -> list[Pronunciation]:
        if token not in self._token_prons:
            self._token_prons[token] = [
                pron
                for reading in self._grammar.lexicon.readings(token)
                for pron in _chained(
                    [self._pronunciations.get(word, ()) for word in reading], _MAX_PRONS
                )
            ]
        return self._token_prons[token]


def _chained(parts: Sequence[Sequence[tuple[str, ...]]], limit: int) -> list[tuple[str, ...]]:
    combinations = itertools.islice(itertools.product(*parts), limit)
    return [tuple(itertools.chain(*combination)) for combination in combinations]
