"""A grammar as it was written: rules, and the expansions that they are made of."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamasr.errors import GrammarError

FREE_WORD = "<any word>"  # no token is read so, since it holds a space
Reading = tuple[str, ...]  # the spoken words of one way to say a written token
Evaluator = Callable[[Sequence[str], Mapping[str, str]], Any]  # from a rule's words and slots


class Place(NamedTuple):
    origin: str
    line: int
    column: int

    def error(self, message: str) -> GrammarError:
        return GrammarError(f"{self.origin}:{self.line}:{self.column}: {message}")


@dataclass(eq=False, slots=True)
class Token:
    """One written word. Without `readings`, the lexicon says how it is read."""

    text: str
    place: Place
    readings: tuple[Reading, ...] = ()
    gap: str = ""  # the space before it, inside a phrase


@dataclass(eq=False, slots=True)
class Reference:
    name: str
    place: Place


@dataclass(eq=False, slots=True)
class Series:
    """Items in order. With none it is `<NULL>`."""

    items: Sequence[Expansion]


@dataclass(eq=False, slots=True)
class Choice:
    """One of the options, by positive weights. With none it is `<VOID>`."""

    options: Sequence[Expansion]
    weights: Sequence[float]

    @classmethod
    def even(cls, options: Sequence[Expansion]) -> Choice:
        return cls(options, [1.0] * len(options))


@dataclass(eq=False, slots=True)
class Repeat:
    """The item, once or more."""

    item: Expansion


@dataclass(eq=False, slots=True)
class Tag:
    """Fills `slot` with `value`, or else with the words of the item."""

    item: Expansion
    slot: str
    value: str | None


@dataclass(eq=False, slots=True)
class Network:
    """An acyclic automaton from node 0. Each arc is its source, target, item and weight."""

    arcs: Sequence[tuple[int, int, Expansion, float]]
    finals: Sequence[int]


Expansion = Token | Reference | Series | Choice | Repeat | Tag | Network


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    body: Expansion
    public: bool = False
    references: Sequence[Reference] = ()
    evaluate: Evaluator | None = None  # only built-in rules have typed values
    is_builtin: bool = False
    entry: Callable[[Sequence[str]], Any] | None = None  # a list's value, from its written words


@dataclass(frozen=True, eq=False)
class Module:
    """One JSGF file."""

    name: str
    origin: str
    imports: Sequence[Reference]
    rules: Mapping[str, Rule]


@dataclass(frozen=True)
class RuleSet:
    """A whole grammar, with the rule that each reference means."""

    origin: str
    root: Expansion
    targets: Mapping[Reference, Rule]


# The parts after it in a series may be said in any order. Anywhere else, it is an error.
ANY_ORDER = Rule("anyorder", Series(()), public=True, is_builtin=True)


def optional(item: Expansion) -> Choice:
    return Choice.even([item, Series(())])


def free_text(separator: str) -> Rule:
    """The built-in `<text>`: any words of the language model."""
    word = Token(FREE_WORD, Place("streamasr", 1, 1), ((FREE_WORD,),))
    return Rule(
        "text", Repeat(word), True, evaluate=lambda words, _: separator.join(words), is_builtin=True
    )


def phrase(text: str, place: Place) -> Series:
    """The words of a text that begins at `place`."""
    origin, line, column = place
    tokens: list[Token] = []
    for word in re.finditer(r"\S+", text):
        gap = text[word.start() - 1].replace("\t", " ") if tokens else ""
        tokens.append(Token(word[0], Place(origin, line, column + word.start()), gap=gap))
    return Series(tokens)


def quoted(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")
