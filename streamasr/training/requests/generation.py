"""Draws sentences of class tokens and cues from a language's grammar of requests."""

import random
from collections.abc import Iterator
from pathlib import Path

from streamasr.language.catalog.request_model import CLASSES
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.request_words import Role
from streamasr.language.syntax.jsgf import parse_jsgf
from streamasr.language.syntax.rules import (
    Choice,
    Expansion,
    Place,
    Reference,
    Repeat,
    Series,
    Tag,
    Token,
    phrase,
)

_LARGEST_SPOKEN_COUNT = {True: 20, False: 99}  # where each counter makes a word of its own, or not


class RequestGenerator:
    def __init__(self, lexicon: Lexicon, seed: int = 0) -> None:
        path = Path(__file__).with_name(f"{lexicon.language.code}.jsgf")
        rules = parse_jsgf(path.read_text("utf-8"), str(path), "requests").rules
        self._rules = {name: rule.body for name, rule in rules.items()} | _cue_rules(lexicon)
        self._lexicon, self._random = lexicon, random.Random(seed)
        self._readings: dict[str, tuple[tuple[str, ...], ...]] = {}

    def sentence(self) -> list[str]:
        return list(self._words(self._rules["request"]))

    def cue_phrases(self) -> Iterator[list[str]]:
        """Each cue once, so that none is missing from the vocabulary."""
        for name, body in self._rules.items():
            if name.isupper() and isinstance(body, Choice):
                yield from (list(self._words(option)) for option in body.options)

    def _words(self, item: Expansion) -> Iterator[str]:
        match item:
            case Token(text):
                if text not in self._readings:
                    self._readings[text] = self._lexicon.readings(text)
                readings = self._readings[text]
                yield from readings[-1 if self._random.random() < 0.1 else 0]
            case Reference(name) if f"<{name}>" in CLASSES:
                yield f"<{name}>"
            case Reference(name):
                yield from self._words(self._rules[name])
            case Series(items):
                for each in items:
                    yield from self._words(each)
            case Choice(options, weights):
                yield from self._words(self._random.choices(options, weights)[0])
            case Repeat(inner) | Tag(inner):
                yield from self._words(inner)
                while isinstance(item, Repeat) and self._random.random() < 0.5:
                    yield from self._words(inner)


def _cue_rules(lexicon: Lexicon) -> dict[str, Expansion]:
    """A rule for each role. Small counts are the likeliest."""
    words, rules = lexicon.language.request_words, dict[str, list[tuple[Expansion, float]]]()
    assert words
    for text, cue in words.cues().items():
        count = int(cue.value or 1) if cue.role is Role.COUNT else 1
        if count <= _LARGEST_SPOKEN_COUNT[words.is_head_final]:
            options = rules.setdefault(cue.role.name + "_AFTER" * cue.follows, [])
            options.append((phrase(text, Place("cues", 1, 1)), 1 / count**1.5))
    return {name: Choice(*zip(*options, strict=True)) for name, options in rules.items()}
