"""A Japanese spoken word carries its own reading and accent, as in 箸《ハシ1》.

Users may write the same in a grammar. The number is the mora after which the pitch falls, or 0.
"""

import re
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.ja import kana
from streamasr.language.syntax.rules import quoted
from streamasr.language.word_graph import Accent

RUBY = re.compile("《([ぁ-ゖァ-ーｦ-ﾟ\u3099][^《》]*)》")
_FALL_MARK = re.compile("['’＼\\\\ꜜ↓]")
_NUMBERED = re.compile(r"(\D+?)[\s,、:/(\[]*((?:[0-9]{1,2}[\s,、・]*)*)[)\]]?")


class Word(NamedTuple):
    written: str
    reading: str  # katakana
    nuclei: tuple[int, ...]  # none if the accent is not known

    def __str__(self) -> str:
        return f"{self.written}《{self.reading}{','.join(map(str, self.nuclei))}》"


def parse_reading(text: str) -> tuple[str, tuple[int, ...]] | None:
    """Kana with an optional accent, as in はし2 or はし'. None if it is not kana."""
    found = _NUMBERED.fullmatch(kana.katakana(text).strip())
    parts = _FALL_MARK.split(re.sub(r"[\s・]", "", found[1])) if found else []
    reading = "".join(parts)
    if not found or not kana.is_reading(reading):
        return None
    marked = [len(kana.morae(parts[0]))] if len(parts) > 1 else []
    nuclei = (*marked, *map(int, re.findall("[0-9]+", found[2])))
    if max(nuclei, default=0) > (length := len(kana.morae(reading))):
        raise GrammarError(
            f"{quoted(reading)} has {length} morae; give an accent from 0 to {length}"
        )
    return reading, nuclei


def parse_word(word: str) -> Word | None:
    found = RUBY.search(word)
    parsed = parse_reading(found[1]) if found and found.end() == len(word) else None
    return Word(word[: found.start()], *parsed) if found and parsed else None


def without_ruby(text: str) -> str:
    return RUBY.sub("", text)


def accent(word: str) -> Accent | None:
    parsed = parse_word(word)
    return Accent(kana.morae(parsed.reading), parsed.nuclei) if parsed else None
