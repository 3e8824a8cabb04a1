"""Every way to say a catalog's values: as listed, inflected, and cut short."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from streamasr.errors import GrammarError
from streamasr.language.catalog.schema import Catalog
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.request_words import Cue, RequestWords, Role, Words

_MOST_READINGS, _MOST_INFLECTIONS = 8, 24
_LONGEST_CUT = 6  # words of a name that may be cut short


class Form(IntEnum):
    """Where a text is two forms of different values, the earlier form has it."""

    LISTED = 0
    INFLECTED = 1
    SHORT = 2


@dataclass(eq=False)
class Phrase:
    """What one text can mean."""

    form: Form
    values: dict[str, Any] = field(default_factory=dict)  # by list or rule
    kinds: set[str] = field(default_factory=set)  # that it names
    is_ambiguous: bool = False  # it is short for several values of one list


Source = tuple[str | None, str]  # a list and its value, or None and a kind


class PhraseIndex:
    """`spoken` has each value's readings, and `cut_short` those short forms that are usable."""

    def __init__(
        self, catalog: Catalog, lexicon: Lexicon, language: RequestWords, cues: Mapping[str, Cue]
    ) -> None:
        self._lexicon, self._language, self._cues = lexicon, language, cues
        self.phrases: dict[str, Phrase] = {}
        self.spoken: dict[Source, list[Words]] = {}
        self.cut_short: dict[Source, list[Words]] = {}
        self._readings: dict[str, tuple[Words, ...]] = {}
        for source, path, text in _texts(catalog):
            try:
                readings = self.readings(text)
            except GrammarError as fault:
                raise catalog.error(path, f"cannot be read: {fault}") from None
            if not readings:
                raise catalog.error(path, f"has no words in {text!r}: write it as it is said")
            self.spoken.setdefault(source, []).extend(readings)
            for words in (*readings, (text,)):
                self._add(self.key(words), source, Form.LISTED)
        generics = _generic_words(catalog)
        for source, readings in self.spoken.items():
            for words in readings:
                for key in self._inflected(words, generics.get(source[0], ())):
                    self._add(key, source, Form.INFLECTED)
        self._add_short_forms()
        self.longest = max(map(len, self.phrases), default=0)

    def key(self, words: Words) -> str:
        return "".join(map(self._language.key, words))

    def readings(self, text: str) -> list[Words]:
        for token in text.split():
            if token not in self._readings:
                self._readings[token] = self._lexicon.readings(token)
        ways = itertools.product(*(self._readings[token] for token in text.split()))
        found = (tuple(itertools.chain(*way)) for way in itertools.islice(ways, _MOST_READINGS))
        return [words for words in dict.fromkeys(found) if words]

    def _add(self, key: str, source: Source, form: Form) -> None:
        phrase = self.phrases.setdefault(key, Phrase(form)) if key else None
        if phrase and phrase.form == form:
            name, value = source
            if name is None:
                phrase.kinds.add(value)
            elif phrase.values.setdefault(name, value) != value and form == Form.SHORT:
                phrase.is_ambiguous = True

    def _inflected(self, words: Words, generics: Words = ()) -> Iterator[str]:
        language = self._language
        full = [language.key(word) for word in words]
        bare = [key for key in full if key not in language.small_words]
        for keys in (full, bare) if 1 < len(bare) < len(full) else (full,):
            forms = [
                dict.fromkeys([key, *language.inflections(key, place == len(keys))])
                for place, key in enumerate(keys, 1)
            ]
            yield from map("".join, itertools.islice(itertools.product(*forms), _MOST_INFLECTIONS))
        for generic in map(language.key, generics):
            for form in (generic, *language.inflections(generic, True)):
                yield "".join([*full, form])

    def _add_short_forms(self) -> None:
        found = [
            (source, short)
            for source, readings in self.spoken.items()
            if source[0] is not None
            for words in readings
            for short in dict.fromkeys(self._shortened(words))
        ]
        for source, short in found:
            for key in self._inflected(short):
                self._add(key, source, Form.SHORT)
        for source, short in found:
            if self.phrases[self.key(short)].form == Form.SHORT:
                self.cut_short.setdefault(source, []).append(short)

    def _shortened(self, words: Words) -> Iterator[Words]:
        """Runs of a name's words, and the name less one word, if what is left says something."""
        if not 1 < len(words) <= _LONGEST_CUT:
            return
        language, size = self._language, len(words)
        keys = [language.key(word) for word in words]
        bound = {
            k
            for k in range(1, size)
            if " ".join(words[k - 1 : k + 1]).removesuffix("s") in language.opaque_compounds
        }
        runs = [range(a, b) for a in range(size) for b in range(a + 1, size + 1) if b - a < size]
        gapped = [[k for k in range(size) if k != left_out] for left_out in range(1, size - 1)]
        for kept in (*runs, *gapped):
            roles = [cue.role if (cue := self._cues.get(keys[k])) else None for k in kept]
            is_telling = any(
                role is None and len(keys[k]) > 2 and keys[k] not in language.general_words
                for k, role in zip(kept, roles, strict=True)
            )
            edges = {roles[0], roles[-1]} - {None, Role.DESCRIPTOR, Role.GENERIC}
            if is_telling and not edges and all((k in kept) == (k - 1 in kept) for k in bound):
                yield tuple(words[k] for k in kept)


def _texts(catalog: Catalog) -> Iterator[tuple[Source, tuple[str, ...], str]]:
    for kind in catalog.kinds:
        for text in kind.names:
            yield (None, kind.name), ("kinds", kind.name, "names"), text
    for name in dict.fromkeys(slot.source for slot in catalog.slots if not slot.rule):
        for value, texts in catalog.lists[name].items():
            for text in texts:
                yield (name, value), ("lists", name, value), text


def _generic_words(catalog: Catalog) -> dict[str | None, Words]:
    """For each list, the words that may follow its values, as "milk" does in a slot of milks."""
    found: dict[str | None, dict[str, None]] = {}
    # A slot may be named after its marker, and "to Kyoto" must not be read as "Tokyo to".
    markers = {marker.lower() for slot in catalog.slots for marker in slot.markers}
    for kind in catalog.kinds:
        for slot in kind.slots:
            own = (slot.name, slot.source, *([kind.name] * slot.is_head))
            names = (name for name in own if name.lower() not in markers)
            found.setdefault(slot.source, {}).update(dict.fromkeys(names))
    return {name: tuple(words) for name, words in found.items()}
