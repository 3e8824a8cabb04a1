"""Parses a user's lexicon file."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.syntax.phrases import cell

_COMMENT = re.compile(r"^\s*+(?:;;|//|```|#(?!\d)|\"?sep=.\"?[,;\t]*+$)|\s#")
# "7:30" and "1,000" are words, and so is CMUdict's ":colon".
_SEPARATOR = re.compile(r"(?<=.)(?:[=＝\t]|[:,;：，、](?!\d))")
_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
# A word, perhaps Kaldi's probability, and what look like phones.
_DICTIONARY_LINE = re.compile(
    r"([\w'.-]++)(?:\(\d++\))?[ \t]++(?:[01]\.\d++[ \t]++)?"
    r"([A-Z]{1,2}+[012]?+(?: [A-Z]{1,2}+[012]?+)*+)"
)
_FILLER = re.compile(r"(?:</?\w++>|\[\w++\]|\+\+\w++\+\+|!SIL)\s++(?:(?i:sil|spn|nsn)|\+\w++\+)")
_SOUNDS_HEADING = re.compile(
    r"sounds?([ _-]?like)?|pronunciations?|pronounced( as)?|phones|phonemes|phonetics?( spelling)?"
    r"|arpabet|ipa|readings?|respelling|say (it )?as|spoken( as| form)|alias"
    r"|読み(方|仮名|がな)?|よみ(かた|がな)?|ヨミ|ふりがな|フリガナ|発音",
    re.IGNORECASE,
)
_WORD_HEADING = re.compile(r"words?|terms?|names?|items?|spelling|単語|表記", re.IGNORECASE)
_TITLE_LINES = 10


class Entry(NamedTuple):
    """`sounds` is phones, or ordinary words if `may_respell`. `origin` begins its errors."""

    word: str
    sounds: str
    origin: str
    may_respell: bool = True


def parse_entries(text: str, origin: str) -> Iterator[Entry]:
    if re.match(r"\s*+<(?:\?xml|lexicon)\b", text):
        raise GrammarError(f"{origin}: this is XML, such as PLS; write 'word = sounds like' lines")
    lines = _without_header(text.split("\n"))
    # In a dictionary, "mm<tab>M" is a phone. Among respellings, "TV<tab>T V" is two letters.
    sample = [line for line in lines[:1000] if line[:1].isalpha()]
    is_dictionary = 2 * sum(map(_has_long_phone, sample)) > len(sample)
    for number, line in enumerate(lines, 1):
        if (plain := _DICTIONARY_LINE.fullmatch(line)) and (is_dictionary or "\t" not in line):
            yield Entry(plain[1], plain[2], f"{origin}:{number}", False)
            continue
        bare = cell(_COMMENT.split(line, maxsplit=1)[0]).strip()
        if not bare or _FILLER.fullmatch(bare):
            continue
        # A respelling needs its separator, or a title line would redefine its first word.
        separated = _SEPARATOR.split(bare, maxsplit=1)
        word, *rest = separated if len(separated) == 2 else bare.split(maxsplit=1)
        sounds = cell("".join(rest)).strip().removeprefix("=")
        head = _VARIANT_NUMBER.sub("", cell(word).strip())
        yield Entry(head, sounds, f"{origin}:{number}", len(separated) == 2)


def _has_long_phone(line: str) -> bool:
    return re.search(r"\s[AEIOU][AEHORWXY][012]?(?!\S)", line) is not None


def _without_header(lines: list[str]) -> list[str]:
    """Blanks a spreadsheet's header and the title above it, and keeps two of its columns."""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        delimiter = next((each for each in "\t;," if each in line), None)
        if _COMMENT.match(line) or delimiter is None:
            if re.search("[=＝]", line) and not _COMMENT.match(line):
                break
            continue
        headings = _cells(line, delimiter)
        filled = [at for at, heading in enumerate(headings) if heading]
        sounds = next((at for at in filled if _SOUNDS_HEADING.fullmatch(headings[at])), None)
        if len(filled) < 2:
            continue
        if sounds is None:
            break
        others = [at for at in filled if at != sounds]
        word = next((at for at in others if _WORD_HEADING.fullmatch(headings[at])), others[0])
        rows = ["" if row == line else row for row in lines[number + 1 :]]
        rows = [_two_columns(row, delimiter, word, sounds) for row in rows]
        return [""] * (number + 1) + rows
    return lines


def _two_columns(row: str, delimiter: str, word: int, sounds: int) -> str:
    cells = dict(enumerate(_cells(row, delimiter)))
    if len(cells) < 2 or _COMMENT.match(row):
        return row
    return f"{cells[word]}\t{cells.get(sounds, '')}" if cells.get(word) else ""


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [each.strip() for each in next(csv.reader([line], delimiter=delimiter), [])]
    except csv.Error:  # a cell of absurd length
        return [line]
