"""How Whisper might write a sentence that we know as spoken words."""

import functools
import itertools
import re
from collections.abc import Sequence

from streamasr.language.en.numbers import spelt
from streamasr.language.ja import ruby
from streamasr.language.languages import Language

_MOST_WORDS_OF_A_FRAGMENT = 3  # Whisper begins anything longer with a capital
_TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)}


def spellings(language: Language, spoken: Sequence[str], written: str) -> list[str]:
    """`written` is the text of the result, as the grammar's author spelt it."""
    forms = _japanese(spoken, written) if language.code == "ja" else _english(spoken, written)
    return list(dict.fromkeys(forms))


def _english(spoken: Sequence[str], written: str) -> list[str]:
    words = [re.sub(r"^i\b", "I", word.rstrip(".")) for word in spoken]
    plain = " ".join(words)
    forms = [plain, _with_digits(words), *([written] if written.lower() != plain.lower() else [])]
    capitalised = [form[:1].upper() + form[1:] for form in forms]
    return capitalised + (forms if len(words) <= _MOST_WORDS_OF_A_FRAGMENT else [])


@functools.cache
def _numbers() -> dict[str, int]:
    return {spelt(number)[-1]: number for number in (*range(20), *range(20, 101, 10))}


def _with_digits(words: Sequence[str]) -> str:
    """Numbers in a row run together, as those of a year or a code do."""
    parts: list[str] = []
    for is_number, run in itertools.groupby(words, _numbers().__contains__):
        group = list(run)
        parts += ["".join(map(str, _values(group)))] if is_number else group
    return " ".join(parts)


def _values(words: Sequence[str]) -> list[int]:
    values: list[int] = []
    room = 0  # the last value takes any number below this, as "twenty" takes "one"
    for word in words:
        if word == "hundred":
            values.append(100 * (values.pop() if values else 1))
            room = 100
            continue
        value = _numbers()[word]
        values.append(value + (values.pop() if 0 < value < room else 0))
        room = 10 if value >= 20 else 0
    return values


def _japanese(spoken: Sequence[str], written: str) -> list[str]:
    """A short word is often written by its sound alone."""
    if len(spoken) > _MOST_WORDS_OF_A_FRAGMENT:
        return [written]
    reading = "".join(w.reading if (w := ruby.parse_word(word)) else word for word in spoken)
    return [written, reading.translate(_TO_HIRAGANA), reading]
