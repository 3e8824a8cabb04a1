"""Phrase lists and word lists, as expansions."""

import re
from collections.abc import Iterable

from streamasr.errors import GrammarError
from streamasr.language.limits import check_length
from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.foreign import refuse_foreign, refuse_template_word
from streamasr.language.syntax.jsgf import looks_like_jsgf
from streamasr.language.syntax.rules import Choice, Place, Series, phrase, quoted
from streamasr.language.syntax.srgs_files import looks_like_srgs
from streamasr.language.syntax.tables import is_lone_heading, names_column

_COMMENT = re.compile(r"#(?!\d)|//|```")  # "#1 combo" is a phrase
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"|“([^“”]*+)”')
_PLAIN = re.compile(r"[\w ']*+")
_THRESHOLD = re.compile(r"/ ?\d[\d.]*+(?:[eE][-+]?\d++)? ?/$")  # of PocketSphinx's keyword lists
_BULLET = re.compile(r" *+(?:[-*+•]|\d{1,3}\)) ++(?=[^\W\d])")
_MARKUP = re.compile(
    r"<[^<>]++>|\{[^{}]++\}|\[[^\[\]]++\]|&#?\w++;|\*\*|\w ?= ?\w|^\d{1,3}\. (?=\w)"
    r"|(?<=\S)(?:\t++|[,;](?=\d++\.\d\d))[^\s,;]++|^@\w++"
)


def parse_phrases(phrases: Iterable[str], origin: str) -> Choice:
    """An even choice of the different phrases. In errors, a phrase's number is its line."""
    if isinstance(phrases, str | bytes | dict) or not isinstance(phrases, Iterable):
        raise GrammarError(f'{origin}: expected a list of texts, as in ["yes", "no"]')
    options: dict[str, Series] = {}
    size = 0
    for line, text in enumerate(phrases, 1):
        place = Place(origin, line, 1)
        if not isinstance(text, str):
            raise place.error(f"expected text, not {type(text).__name__}; put it in quotes")
        size += len(text) + 1
        check_length(size, origin)
        if (key := " ".join(text.split())) and key not in options:
            options[key] = phrase(text, place)
    return Choice.even(list(options.values()))


def phrase_lines(text: str, origin: str = "phrases") -> list[str]:
    """A file's phrases, one for each line so that errors can count them; the rest are blank.

    `origin` is the file's path, whose suffix tells a spreadsheet's export.
    """
    if looks_like_jsgf(text) or looks_like_srgs(text):
        raise GrammarError(f"{origin}: this is a grammar; a list has a plain phrase on each line")
    refuse_foreign(text, origin)
    warnings = Warnings()
    lines = ["" if _COMMENT.match(line.lstrip()) else line for line in text.split("\n")]
    if (names := names_column(lines, origin, warnings)) is not None:
        for number, name in enumerate(names, 1):
            _warn_of_markup(name, Place(origin, number, 1), warnings)
        return names
    phrases = [
        _without_markup(line, Place(origin, number, 1), warnings)
        for number, line in enumerate(lines, 1)
    ]
    filled = [at for at, line in enumerate(phrases) if line.strip()]
    if filled and is_lone_heading(phrases[filled[0]], origin):
        place, heading = Place(origin, filled[0] + 1, 1), quoted(phrases[filled[0]].strip())
        warnings.add(place, f"{heading} is taken for a header; if it is a phrase, move it down")
        phrases[filled[0]] = ""
    return phrases


def _without_markup(line: str, place: Place, warnings: Warnings) -> str:
    """A line in quotes is taken as it stands."""
    text = cell(line)
    if _PLAIN.fullmatch(text) or _QUOTED_CELL.fullmatch(line.strip().strip(",;\t ")):
        return text
    if threshold := _THRESHOLD.search(text):
        warnings.add(place, f"the threshold {threshold[0]} is left out; use --sensitivity")
        text = text[: threshold.start()]
    if bullet := _BULLET.match(text):
        warnings.add(place, f"the list's mark {quoted(bullet[0].strip())} is left out")
        text = text[bullet.end() :]
    for word in text.split():
        refuse_template_word(word.strip("()[]"), place)
    if "|" in text:
        raise place.error(
            "a phrase list has no alternatives or columns with |; give each phrase a line, or write"
            " JSGF, as in public <order> = (tea | coffee) [please];"
        )
    _warn_of_markup(text, place, warnings)
    return text


def _warn_of_markup(text: str, place: Place, warnings: Warnings) -> None:
    if markup := _MARKUP.search(text):
        problem = "is read as words, since a phrase list has no markup or columns"
        warnings.add(place, f"{quoted(markup[0])} {problem}; remove it if it is not spoken")


def cell(text: str) -> str:
    """The text without the quotes and the empty cells that a spreadsheet puts around it."""
    bare = text.strip().strip(",;\t ")
    if inside := _QUOTED_CELL.fullmatch(bare):
        return (inside[1] or inside[2] or "").replace('""', '"')
    return text.rstrip().rstrip(",;\t ").lstrip(",;\t")
