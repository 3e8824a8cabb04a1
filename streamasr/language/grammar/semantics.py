"""What a path through a grammar means: its text, intent, slots and typed values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamasr.events import Item
from streamasr.language.grammar.nfa import Close, Open, Path, Written
from streamasr.language.syntax.rules import Evaluator, Rule, Tag

_LATIN = re.compile("[A-Za-z0-9]{2}")


class TagNode(NamedTuple):
    """It covers the spoken words from `first` up to `after`."""

    name: str
    value: Any
    text: str
    first: int
    after: int
    tags: tuple[TagNode, ...]


@dataclass(frozen=True)
class Meaning:
    """`words` holds each written word, and the range of the spoken words that it covers."""

    text: str
    words: tuple[tuple[str, int, int], ...]
    intent: str | None
    slots: dict[str, str]
    values: dict[str, Any]
    tags: tuple[TagNode, ...]
    items: tuple[Item, ...] = ()  # with a catalog, one for each of `tags`
    skipped: tuple[tuple[int, int], ...] = ()  # ranges of the spoken words


class _Fill(NamedTuple):
    slot: str
    text: str
    fixed: bool
    default: bool  # a fixed value that covers no words
    values: Sequence[Any]


class _Typed(NamedTuple):
    rule: str
    value: Any
    tagged: bool


class _Scope(NamedTuple):
    """An open rule or tag, and how much had been gathered before it."""

    owner: Rule | Tag
    tokens: int
    fills: int
    typed: int
    tags: int
    position: int  # spoken words


def joined(words: Sequence[str], separator: str) -> str:
    return text_of([Written(word, 1, 0, separator) for word in words])


def text_of(tokens: Sequence[Written]) -> str:
    """Join tokens. Latin words get a space even in a language that is written without."""
    text = ""
    for token in tokens:
        is_latin = _LATIN.fullmatch(text[-1:] + token.text[:1])
        text += (token.gap or (" " if is_latin else "") if text else "") + token.text
    return text


def meaning_of(path: Path) -> Meaning:
    gathered = _Gatherer()
    words, scopes, intent = [], [], None
    for mark, position in path:
        match mark:
            case Written(text, length):
                gathered.tokens.append(mark)
                if length:
                    words.append((text, position - length, position))
            case Open(owner):
                if intent is None and isinstance(owner, Rule):
                    intent = owner.name
                scopes.append(gathered.open(owner, position))
            case Close(owner):
                while (scope := scopes.pop()).owner is not owner:
                    gathered.close(scope, position)
                gathered.close(scope, position)
    text = text_of(gathered.tokens)
    slots, tags = _slots(gathered.fills), tuple(gathered.tags)
    return Meaning(text, tuple(words), intent, slots, gathered.values(), tags)


class _Gatherer:
    def __init__(self) -> None:
        self.tokens: list[Written] = []
        self.fills: list[_Fill] = []
        self.tags: list[TagNode] = []
        self._typed: list[_Typed] = []
        self._entries: dict[tuple[int, int], Any] = {}  # lists' values, by their range of tokens

    def open(self, owner: Rule | Tag, position: int) -> _Scope:
        sizes = len(self.tokens), len(self.fills), len(self._typed), len(self.tags)
        return _Scope(owner, *sizes, position)

    def close(self, scope: _Scope, position: int) -> None:
        if isinstance(scope.owner, Tag):
            self._add_node(scope.owner, scope, position)
            self._close_tag(scope.owner, scope)
            return
        if scope.owner.evaluate:
            self._close_builtin(scope.owner.name, scope.owner.evaluate, scope)
        if scope.owner.entry:
            value = scope.owner.entry([token.text for token in self.tokens[scope.tokens :]])
            self._entries[scope.tokens, len(self.tokens)] = value

    def values(self) -> dict[str, Any]:
        found: dict[str, list[Any]] = {}
        for fill in self.fills:
            found.setdefault(fill.slot, []).extend(fill.values)
        for typed in self._typed:
            if not typed.tagged:
                found.setdefault(typed.rule, []).append(typed.value)
        return {name: each[0] if len(each) == 1 else each for name, each in found.items() if each}

    def _close_builtin(self, name: str, evaluate: Evaluator, scope: _Scope) -> None:
        words = [token.text for token in self.tokens[scope.tokens :]]
        value = evaluate(words, _slots(self.fills[scope.fills :]))
        del self.fills[scope.fills :], self.tags[scope.tags :]
        self._typed[scope.typed :] = [_Typed(name, value, False)]

    def _entry(self, scope: _Scope) -> Any:
        """The value of the list's entry that the scope covers, and nothing else with it."""
        return self._entries.get((scope.tokens, len(self.tokens)))

    def _add_node(self, tag: Tag, scope: _Scope, position: int) -> None:
        text = text_of(self.tokens[scope.tokens :])
        if tag.value is None and not text:
            return
        typed = [each.value for each in self._typed[scope.typed :] if not each.tagged]
        own = self._entry(scope) or (typed[0] if len(typed) == 1 else text)
        value = tag.value if tag.value is not None else own
        inner = tuple(self.tags[scope.tags :])
        self.tags[scope.tags :] = [TagNode(tag.slot, value, text, scope.position, position, inner)]

    def _close_tag(self, tag: Tag, scope: _Scope) -> None:
        text = text_of(self.tokens[scope.tokens :])
        inner, typed = self.fills[scope.fills :], self._typed[scope.typed :]
        if any(fill.slot == tag.slot and fill.fixed and not fill.default for fill in inner):
            return
        if tag.value is not None:
            fill = _Fill(tag.slot, tag.value, True, not text, ())
        elif text:
            fill = _Fill(
                tag.slot, self._entry(scope) or text, False, False, [each.value for each in typed]
            )
            self._typed[scope.typed :] = [each._replace(tagged=True) for each in typed]
        else:
            return
        self.fills[scope.fills :] = [*(each for each in inner if each.slot != tag.slot), fill]


def _slots(fills: Sequence[_Fill]) -> dict[str, str]:
    spoken: dict[str, list[str]] = {}
    for fill in fills:
        if not fill.default:
            spoken.setdefault(fill.slot, []).append(fill.text)
    defaults = {fill.slot: fill.text for fill in fills if fill.default}
    return defaults | {slot: " ".join(texts) for slot, texts in spoken.items()}
