"""Cuts a sentence into a catalog's phrases, the language's cues, and unknown words."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from streamasr.language.catalog.phrases import Form, Phrase, PhraseIndex
from streamasr.language.catalog.schema import Catalog
from streamasr.language.grammar.grammar import RuleGrammar
from streamasr.language.grammar.matching import GraphMatcher, JoinedText
from streamasr.language.request_words import Cue, RequestWords, Role

_UNKNOWN_COST, _CUE_COST = 2.0, 1.0
_FORM_COSTS = {Form.LISTED: 0.9, Form.INFLECTED: 1.05, Form.SHORT: 1.2}
_LONGEST_CUE = 24  # characters
_MOST_INSIDE = 2  # options inside a name


@dataclass(frozen=True)
class Token:
    """It covers the words from `first` up to `after`. With no phrase and no cue, it is unknown."""

    first: int
    after: int
    phrase: Phrase | None = None
    cue: Cue | None = None

    @property
    def role(self) -> Role | None:
        return self.cue.role if self.cue else None

    @property
    def is_unknown(self) -> bool:
        return self.phrase is None and self.cue is None


@functools.cache
def cue_table(
    language_cues: Callable[[], Mapping[str, Cue]], key: Callable[[str], str]
) -> dict[str, Cue]:
    """By keys, which keep the spaces between a cue's words."""
    return {" ".join(map(key, text.split())): cue for text, cue in language_cues().items()}


class Tokeniser:
    def __init__(
        self,
        catalog: Catalog,
        index: PhraseIndex,
        language: RequestWords,
        rules: Mapping[str, RuleGrammar],
    ) -> None:
        """`rules` has the built-in rules that slots use, by their names in angle brackets."""
        self._index, self._language = index, language
        self._gap = "" if language.split else " "
        # A slot's name is said in "change the size", and its markers may be any words.
        own = (text.split() for slot in catalog.slots for text in (slot.name, *slot.markers))
        self.cues = {" ".join(map(language.key, words)): Cue(Role.FILLER) for words in own}
        self.cues |= cue_table(language.cues, language.key)
        self._rules = [
            (name, rule, GraphMatcher(rule.graph, language.key)) for name, rule in rules.items()
        ]
        self._listed_words = {
            tuple(map(language.key, way.split()))
            for values in catalog.lists.values()
            for ways in values.values()
            for way in ways
        }
        self._head_lists = {slot.source for slot in catalog.slots if slot.is_head}
        self._many_lists = {slot.source for slot in catalog.slots if slot.is_many}

    def may_be_head(self, phrase: Phrase | None) -> bool:
        return bool(phrase and (phrase.kinds or not self._head_lists.isdisjoint(phrase.values)))

    def may_be_many(self, phrase: Phrase | None) -> bool:
        return bool(phrase and not self._many_lists.isdisjoint(phrase.values))

    def tokens(self, words: Sequence[str]) -> list[Token]:
        keys = [self._language.key(word) for word in words]
        text = JoinedText(keys)
        tokens = self._segmented(keys, text)
        tokens = self._with_parted_names(self._with_amounts(tokens), text)
        return self._with_compounds(tokens, words)

    def _segmented(self, keys: Sequence[str], text: JoinedText) -> list[Token]:
        """The cheapest cut, which is that with the fewest and longest known tokens."""
        costs, last = [0.0] + [math.inf] * len(keys), dict[int, Token]()
        for first in range(len(keys)):
            for token, cost in self._candidates(keys, text, first):
                if costs[first] + cost < costs[token.after]:
                    costs[token.after], last[token.after] = costs[first] + cost, token
        tokens, place = [], len(keys)
        while place:
            tokens.append(last[place])
            place = last[place].first
        return tokens[::-1]

    def _candidates(
        self, keys: Sequence[str], text: JoinedText, first: int
    ) -> Iterator[tuple[Token, float]]:
        if not keys[first]:
            yield Token(first, first + 1, cue=Cue(Role.FILLER)), 0.0
            return
        yield Token(first, first + 1), _UNKNOWN_COST
        values = self._rule_values(text, first)
        all_cues = True
        for after in range(first + 1, len(keys) + 1):
            key = text.key(first, after)
            if len(key) > max(self._index.longest, _LONGEST_CUE) and after > max(values, default=0):
                break
            cue = self.cues.get(self._gap.join(keys[first:after]))
            phrase = self._index.phrases.get(key) if keys[after - 1] else None
            all_cues &= keys[after - 1] in self.cues
            # Small words spell a name by chance, as "be an" does "bean".
            if (
                phrase
                and self._gap
                and all_cues
                and after > first + 1
                and len(key) < 3 * (after - first)
                and tuple(keys[first:after]) not in self._listed_words
            ):
                phrase = None
            if phrase and cue and phrase.form != Form.LISTED and cue.role is not Role.GENERIC:
                phrase = None
            if after in values:
                phrase = Phrase(Form.LISTED, values[after] | (phrase.values if phrase else {}))
            if phrase:
                keeps_cue = cue and cue.role in (Role.COUNT, Role.AMOUNT)
                yield (
                    Token(first, after, phrase, cue if keeps_cue else None),
                    _FORM_COSTS[phrase.form],
                )
            elif cue:
                yield Token(first, after, cue=cue), _CUE_COST

    def _rule_values(self, text: JoinedText, first: int) -> dict[int, dict[str, object]]:
        found: dict[int, dict[str, object]] = {}
        for name, rule, matcher in self._rules:
            for after, words in matcher.matches(text, first).items():
                (value,) = rule.interpret(words).values.values()
                found.setdefault(after, {})[name] = value
        return found

    def _with_amounts(self, tokens: list[Token]) -> list[Token]:
        """Where "light" is also a value, it is an amount only beside what can have one."""
        for k, token in enumerate(tokens):
            if token.phrase and token.cue and token.role is Role.AMOUNT:
                beside = tokens[k - 1 : k] if token.cue.follows else tokens[k + 1 : k + 2]
                is_amount = any(self.may_be_many(each.phrase) for each in beside)
                tokens[k] = replace(token, phrase=None) if is_amount else replace(token, cue=None)
        return tokens

    def _with_parted_names(self, tokens: list[Token], text: JoinedText) -> list[Token]:
        """Finds the names in "iced vanilla latte" and in "black and pinto beans"."""
        for k, token in enumerate(tokens):
            start = text.key(token.first, token.after)
            for j in range(k + 2, min(len(tokens), k + 2 + _MOST_INSIDE)):
                end, between = tokens[j], tokens[k + 1 : j]
                if not (start and end.phrase):
                    continue
                if [each.role for each in between] in ([Role.AND], [Role.OR]):
                    shared = self._listed(start + text.key(end.after - 1, end.after))
                    is_whole = token.phrase and token.phrase.form != Form.SHORT
                    if shared and end.after - end.first > 1 and not is_whole:
                        tokens[k] = Token(token.first, token.after, shared)
                elif all(each.phrase or each.role is Role.GENERIC for each in between):
                    whole = self._listed(start + text.key(end.first, end.after))
                    is_option = self.may_be_many(token.phrase) and not self.may_be_head(
                        token.phrase
                    )
                    is_short = end.phrase.form == Form.SHORT
                    if (
                        self.may_be_head(whole)
                        and not is_option
                        and (is_short or not any(self.may_be_head(each.phrase) for each in between))
                    ):
                        tokens[k] = Token(token.first, token.after, cue=Cue(Role.FILLER))
                        tokens[j] = replace(end, phrase=whole)
                        for at in range(k + 1, j):  # as "milk" in "chocolate milk shake"
                            if self.may_be_head(tokens[at].phrase):
                                tokens[at] = replace(tokens[at], phrase=None, cue=Cue(Role.FILLER))
        return tokens

    def _listed(self, key: str) -> Phrase | None:
        phrase = self._index.phrases.get(key)
        return phrase if phrase and phrase.form != Form.SHORT else None

    def _with_compounds(self, tokens: list[Token], words: Sequence[str]) -> list[Token]:
        """A phrase that forms a compound with an unknown word is unknown too: "onion rings"."""
        runs: list[Token] = []
        for k, token in enumerate(tokens):
            if token.role is Role.GENERIC and not self._follows_option(tokens, k):
                token = Token(token.first, token.after)
            elif token.role is Role.DESCRIPTOR and not _is_described(tokens[k + 1 :]):
                token = replace(token, cue=Cue(Role.DESCRIPTOR, "alone"))
            if token.is_unknown and runs and runs[-1].is_unknown:
                token = Token(runs.pop().first, token.after)
            runs.append(token)
        merged: list[Token] = []
        for k, token in enumerate(runs):
            if token.phrase and not token.cue and self._is_in_compound(runs, k, words):
                token = Token(token.first, token.after)
            if token.is_unknown and merged and merged[-1].is_unknown:
                token = Token(merged.pop().first, token.after)
            merged.append(token)
        return merged

    def _follows_option(self, tokens: Sequence[Token], k: int) -> bool:
        if k == 0:
            return False
        before = tokens[k - 1]
        if before.phrase:
            return (
                not self.may_be_head(before.phrase)
                or self.may_be_many(before.phrase)
                or bool(self._language.split)
            )
        return before.role in (Role.DESCRIPTOR, Role.DEFINITE, Role.ONTO, Role.ASK)

    def _is_in_compound(self, tokens: Sequence[Token], k: int, words: Sequence[str]) -> bool:
        token, language = tokens[k], self._language
        assert token.phrase
        is_head, is_many = self.may_be_head(token.phrase), self.may_be_many(token.phrase)
        if token.phrase.is_ambiguous:
            return not is_head
        before, after = tokens[max(0, k - 2) : k][::-1], tokens[k + 1 : k + 3]
        is_preceded = bool(before) and before[0].is_unknown
        is_preceded = is_preceded and (
            not language.split or language.may_be_noun(words[token.first - 1])
        )
        is_followed = (
            bool(after) and after[0].is_unknown and language.may_be_noun(words[token.after])
        )
        is_followed &= not (is_head and language.is_plural(words[token.after - 1]))
        if token.phrase.form == Form.SHORT or (is_head and not is_many):
            return is_preceded or is_followed
        # In a list without commas, an unknown word between options is one more option.
        sides = [each for each in (*before, *after) if each.phrase and not each.cue]
        near = [each for each in sides if each.after == token.first or each.first == token.after]
        beyond = [side[1] for side in (before, after) if len(side) > 1 and side[0].is_unknown]
        is_listed = any(self.may_be_many(each.phrase) for each in (*near, *beyond))
        return is_many and (is_preceded or is_followed) and not is_listed


def _is_described(following: Sequence[Token]) -> bool:
    return bool(following) and (following[0].cue is None or following[0].role is Role.DESCRIPTOR)
