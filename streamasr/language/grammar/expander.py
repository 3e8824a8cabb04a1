"""Expands a grammar's rules into one NFA, inlining each rule wherever it is used."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.grammar.nfa import (
    END,
    EPSILON,
    START,
    Arcs,
    Close,
    Mark,
    Open,
    TaggedNfa,
    Written,
)
from streamasr.language.languages import Language
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.limits import MAX_ANY_ORDER, MAX_ARCS, MAX_DEPTH, MAX_WORD_LENGTH, MAX_WORDS
from streamasr.language.syntax.rules import (
    ANY_ORDER,
    Choice,
    Expansion,
    Network,
    Place,
    Reading,
    Reference,
    Repeat,
    Rule,
    RuleSet,
    Series,
    Tag,
    Token,
    quoted,
)

_REPEAT_COST = math.log(2)


class Expanded(NamedTuple):
    network: TaggedNfa
    first_use: dict[str, Token]  # of each spoken word


def expand(rules: RuleSet, lexicon: Lexicon) -> Expanded:
    if _least_size(rules.root, rules, {}, 0) > MAX_ARCS:
        raise _too_large(rules)
    expander = _Expander(rules, lexicon)
    expander.add(rules.root, START, END, 0.0, 0)
    return Expanded(TaggedNfa(expander.nodes), expander.first_use)


def bound(items: Sequence[Expansion], language: Language) -> list[Expansion]:
    """The items of a series, after merging adjacent tokens that are read as one."""
    joined: list[Expansion] = []
    for item in items:
        last = joined[-1] if joined else None
        if (
            isinstance(last, Token)
            and isinstance(item, Token)
            and language.binds(last.text, item.text)
        ):
            joined[-1] = Token(last.text + item.gap + item.text, last.place, gap=last.gap)
        else:
            joined.append(item)
    return joined


def _least_size(item: Expansion, rules: RuleSet, sizes: dict[Rule, int], depth: int) -> int:
    """A lower bound on the arcs, so that rules which multiply are refused before any is built."""
    if depth > MAX_DEPTH:
        return 0
    match item:
        case Token():
            return 1
        case Series(parts) | Choice(parts):
            return sum([_least_size(part, rules, sizes, depth + 1) for part in parts])
        case Repeat(inner) | Tag(inner):
            return 2 + _least_size(inner, rules, sizes, depth + 1)
        case Network(arcs):
            return len(arcs)
        case Reference():
            rule = rules.targets[item]
            if rule not in sizes:
                sizes[rule] = 1  # the size of a recursive reference
                sizes[rule] = 2 + _least_size(rule.body, rules, sizes, depth + 1)
            return sizes[rule]


def _too_large(rules: RuleSet) -> GrammarError:
    return GrammarError(
        f"{rules.origin}: more than {MAX_ARCS:,} arcs with its rules written out; "
        "use large rules in fewer places, or split the grammar"
    )


class _Expander:
    def __init__(self, rules: RuleSet, lexicon: Lexicon) -> None:
        self.nodes: list[Arcs] = [{}, {}]
        self.first_use: dict[str, Token] = {}
        self._rules = rules
        self._lexicon, self._language = lexicon, lexicon.language
        self._readings: dict[str, tuple[Reading, ...]] = {}
        self._open_rules: dict[Rule, tuple[int, int]] = {}  # their first and last nodes
        self._leads_to: dict[int, int] = {}  # the successor of each rule's or tag's last node
        self._place = Place(rules.origin, 1, 1)
        self._size = 0

    def add(self, item: Expansion, source: int, target: int, cost: float, depth: int) -> None:
        """Adds no arc into `source` or out of `target`, so that alternatives can share them."""
        if depth > MAX_DEPTH:
            raise self._place.error(f"rules nest more than {MAX_DEPTH} deep; flatten them")
        match item:
            case Token():
                self._add_token(item, source, target, cost, alone=True)
            case Series([Reference() as mark, *parts]) if self._rules.targets[mark] is ANY_ORDER:
                self._add_any_order(mark.place, parts, source, target, cost, depth)
            case Series():
                self._add_series(item, source, target, cost, depth)
            case Choice(options, weights):
                self._grow()
                log_total = math.log(sum(weights) or 1)
                for option, weight in zip(options, weights, strict=True):
                    self.add(option, source, target, cost + log_total - math.log(weight), depth + 1)
            case Repeat():
                first, last = self._node(), self._node()
                self._arc(source, EPSILON, first, cost)
                self.add(item.item, first, last, 0.0, depth + 1)
                self._arc(last, EPSILON, first, _REPEAT_COST)
                self._arc(last, EPSILON, target, _REPEAT_COST)
            case Network():
                self._add_network(item, source, target, cost, depth)
            case Tag():
                self.add(item.item, *self._scope(item, source, target, cost), 0.0, depth + 1)
            case Reference():
                self._add_reference(item, source, target, cost, depth)

    def _add_series(
        self, series: Series, source: int, target: int, cost: float, depth: int
    ) -> None:
        items = bound(series.items, self._language)
        if not items:
            self._arc(source, EPSILON, target, cost)
        alone = all(isinstance(item, Token) and not self._read(item)[0] for item in items)
        for count, item in enumerate(items, 1):
            following = target if count == len(items) else self._node()
            if isinstance(item, Token):
                self._add_token(item, source, following, cost, alone=alone)
            else:
                self.add(item, source, following, cost, depth + 1)
            source, cost = following, 0.0

    def _add_any_order(
        self,
        place: Place,
        parts: Sequence[Expansion],
        source: int,
        target: int,
        cost: float,
        depth: int,
    ) -> None:
        """A node for each set of the parts that have been said."""
        if not 2 <= len(parts) <= MAX_ANY_ORDER:
            raise place.error(
                f"<anyorder> has {len(parts)} parts after it; give from 2 to {MAX_ANY_ORDER}"
            )
        nodes = [source, *(self._node() for _ in range(2 ** len(parts) - 2)), target]
        for said, node in enumerate(nodes):
            for k, part in enumerate(parts):
                if not said >> k & 1:
                    self.add(part, node, nodes[said | 1 << k], 0.0 if said else cost, depth + 1)

    def _add_network(
        self, network: Network, source: int, target: int, cost: float, depth: int
    ) -> None:
        nodes = defaultdict[int, int](self._node)
        totals = defaultdict(float, dict.fromkeys(network.finals, 1.0))
        for start, _, _, weight in network.arcs:
            totals[start] += weight
        self._arc(source, EPSILON, nodes[0], cost)
        for start, end, item, weight in network.arcs:
            self.add(item, nodes[start], nodes[end], math.log(totals[start] / weight), depth + 1)
        for final in network.finals:
            self._arc(nodes[final], EPSILON, target, math.log(totals[final]))

    def _add_token(self, token: Token, source: int, target: int, cost: float, alone: bool) -> None:
        language = self._language
        text, gap = language.shown(token.text), language.separator or token.gap
        for rank, reading in enumerate(self._read(token)):
            if alone and not reading:
                raise token.place.error(f"cannot pronounce {quoted(token.text)}; write it in words")
            node, pending_cost = source, cost + (language.other_reading_cost if rank else 0.0)
            for word in reading[:-1]:
                following = self._node()
                self._arc(node, word, following, pending_cost)
                node, pending_cost = following, 0.0
            last = reading[-1] if reading else EPSILON
            self._arc(node, last, target, pending_cost, Written(text, len(reading), rank, gap))

    def _add_reference(
        self, reference: Reference, source: int, target: int, cost: float, depth: int
    ) -> None:
        rule = self._rules.targets[reference]
        self._place = reference.place
        if rule is ANY_ORDER:
            raise reference.place.error("<anyorder> must begin a group, as in (<anyorder> a b)")
        if rule not in self._open_rules:
            ends = self._open_rules[rule] = self._scope(rule, source, target, cost)
            self.add(rule.body, *ends, 0.0, depth + 1)
            del self._open_rules[rule]
            return
        first, last = self._open_rules[rule]
        while target != last and target in self._leads_to:
            target = self._leads_to[target]
        if target != last:
            raise reference.place.error(
                f"<{rule.name}> may use itself only at its very end; repeat with + or * instead"
            )
        self._arc(source, EPSILON, first, cost)

    def _read(self, token: Token) -> tuple[Reading, ...]:
        if len(token.text) > MAX_WORD_LENGTH:
            raise token.place.error(f"this word has over {MAX_WORD_LENGTH} characters; split it")
        if not token.readings and token.text in self._readings:
            return self._readings[token.text]
        try:
            readings = token.readings or self._lexicon.readings(token.text)
        except GrammarError as fault:
            raise token.place.error(str(fault)) from None
        if not token.readings:
            self._readings[token.text] = readings
        for reading in readings:
            for word in reading:
                self.first_use.setdefault(word, token)
        if len(self.first_use) > MAX_WORDS:
            raise token.place.error(f"more than {MAX_WORDS:,} different words; split the grammar")
        return readings

    def _scope(self, scope: Rule | Tag, source: int, target: int, cost: float) -> tuple[int, int]:
        first, last = self._node(), self._node()
        self._arc(source, EPSILON, first, cost, Open(scope))
        self._arc(last, EPSILON, target, 0.0, Close(scope))
        self._leads_to[last] = target
        return first, last

    def _node(self) -> int:
        self.nodes.append({})
        return len(self.nodes) - 1

    def _arc(
        self, source: int, word: str, target: int, cost: float, mark: Mark | None = None
    ) -> None:
        self._grow()
        self.nodes[source].setdefault(word, []).append((target, cost, mark))

    def _grow(self) -> None:
        self._size += 1
        if self._size > MAX_ARCS:
            raise _too_large(self._rules)
