"""Reads the phones of a dictionary's lines by table, since there may be 200,000 of them."""

import contextlib
import functools
from collections.abc import Sequence

from streamasr.errors import GrammarError
from streamasr.language.languages import Language, language_named
from streamasr.language.word_graph import Pronunciation


class PhoneTable:
    """Gives what the language's `parse_sounds` does, but also reads "M" as a phone."""

    def __init__(self, language: Language) -> None:
        self._parse = functools.cache(language.parse_sounds)
        vowels: dict[str, set[str]] = {}
        for symbol in (vowel + stress for vowel in language.vowels for stress in ("", *"012")):
            with contextlib.suppress(GrammarError):  # this language's entries are not phones
                vowels[symbol] = {phones[0] for phones in self._parse((symbol,))}
        # A bare AH is one of two phones, and which depends on the word's other uses of them.
        doubtful = {phone for phones in vowels.values() if len(phones) > 1 for phone in phones}
        self._open = {symbol for symbol, phones in vowels.items() if phones & doubtful}
        self._fixed = {symbol: phone for symbol in vowels for phone in vowels[symbol] - doubtful}
        if self._fixed:
            self._fixed |= {each: each for each in language.phones if each not in language.vowels}

    def unknown(self, symbols: Sequence[str]) -> list[str]:
        return [each for each in symbols if each not in self._fixed and each not in self._open]

    def read(self, symbols: Sequence[str]) -> Sequence[Pronunciation]:
        """Nothing, unless every symbol is a phone in capitals."""
        phones = [self._fixed.get(symbol, "") for symbol in symbols]
        if "" not in phones:
            return [tuple(phones)] if phones else []
        gaps = [at for at, phone in enumerate(phones) if not phone]
        others = tuple([symbols[at] for at in gaps])
        found = []
        for filling in self._parse(others) if self._open.issuperset(others) else ():
            for at, phone in zip(gaps, filling, strict=True):
                phones[at] = phone
            found.append(tuple(phones))
        return found


@functools.cache
def phone_table(code: str) -> PhoneTable:
    return PhoneTable(language_named(code))
