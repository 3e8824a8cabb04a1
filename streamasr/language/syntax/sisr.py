"""Parses the tags of SRGS: the part of SISR 1.0 that assigns literals and rules' values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from streamasr.language.syntax.rules import Place, Series, quoted

_NAME = r"[^\W\d]\w*+"
_STRING = r""" "(?:[^"\\]|\\.)*+" | '(?:[^'\\]|\\.)*+' """
_GAP = re.compile(r"(?: [\s;] | //[^\n]*+ | /\*.*?\*/ )*+", re.VERBOSE | re.DOTALL)
_ASSIGNMENT = re.compile(
    rf"""
    (?P<target> (?:{_NAME}|\$) (?:\.{_NAME})*+ ) \s*+ = \s*+
    (?: (?P<string>  {_STRING} )
      | (?P<literal> -?\d++(?:\.\d++)? | true | false )
      | (?P<object>  new\s++Object (?:\s*+\(\s*+\))? | \{{\s*+\}} )
      | (?P<current> meta\.current\(\)\.text )
      | meta\.  (?P<words> latest\(\) | {_NAME} ) \.text
      | rules\. (?P<value> latest\(\) | {_NAME} )
      | rules\[ (?P<key>   {_STRING} ) \]
      | \$      (?P<draft> \$ | {_NAME} )
    )
    [ \t]*+ (?= ; | $ | //| /\* )
    """,
    re.VERBOSE | re.MULTILINE,
)
_WHOLE_STRING = re.compile(_STRING, re.VERBOSE)
_SCRIPT_MARK = re.compile(r"[=;(){}\[\]]|\+\+")
_ESCAPE = re.compile(r"\\(u(?![dD][89a-fA-F])[0-9a-fA-F]{4}|.)")


class Assignment(NamedTuple):
    """`path` names a property of the rule's value; without one, the value itself is set.

    `source` is a literal, or the rule whose value or words are taken. "" is the latest rule.
    """

    path: tuple[str, ...]
    kind: Literal["literal", "value", "words", "own words"]
    source: str


@dataclass(eq=False, slots=True)
class Script(Series):
    """A tag, where it stands in its rule. Like `<NULL>`, it matches without a word."""

    assignments: Sequence[Assignment]
    place: Place


def parse_tag(text: str, tag_format: str, place: Place) -> Script:
    text = text.strip()
    if _WHOLE_STRING.fullmatch(text):
        return Script((), [Assignment((), "literal", _unquoted(text))], place)
    if tag_format.endswith("-literals") or not (_SCRIPT_MARK.search(text) or text[:1] == "/"):
        return Script((), [Assignment((), "literal", text)] if text else [], place)
    assignments, at = [], 0
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        found = _ASSIGNMENT.match(text, gap.end())
        if found is None:
            raise place.error(
                f"{quoted(text[gap.end() :])} is script, which is not run; a tag may be a literal,"
                ' or assign one as in out.size="L", or a rule as in out.size=rules.size'
            )
        if not found["object"]:
            assignments.append(_assignment(found))
        at = found.end()
    return Script((), assignments, place)


def _assignment(found: re.Match[str]) -> Assignment:
    # `$` is `out` in SISR's drafts, and some platforms set a slot by its bare name.
    names = found["target"].split(".")
    path = tuple(names[1:] if names[0] in ("out", "$") else names)
    if found["string"] or found["literal"]:
        return Assignment(path, "literal", found["literal"] or _unquoted(found["string"]))
    if found["current"]:
        return Assignment(path, "own words", "")
    rule = found["words"] or found["value"] or found["draft"] or _unquoted(found["key"])
    kind: Literal["words", "value"] = "words" if found["words"] else "value"
    return Assignment(path, kind, "" if rule in ("latest()", "$") else rule)


def _unquoted(string: str) -> str:
    def character(escape: re.Match[str]) -> str:
        code = escape[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else {"n": "\n", "t": "\t"}.get(code, code)

    return _ESCAPE.sub(character, string[1:-1])
