"""Typed test cases for a grammar: sentences, with what each should mean."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from streamasr.errors import GrammarError, ManifestError
from streamasr.evaluation.meaning import COLUMNS, differences, read_expected
from streamasr.language.grammar.grammar import Grammar, RuleGrammar
from streamasr.language.parsing import parse_text, stopping_place
from streamasr.language.tables import read_table
from streamasr.util.textfiles import read_text

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOST_SHOWN = 20  # words that could come next


class Case(NamedTuple):
    origin: str
    text: str
    should_match: bool
    expected: dict[str, Any]


def read_cases(path: Path) -> list[Case]:
    """From JSON Lines, a table with a `text` column, or a plain sentence on each line."""
    cases = [_case(f"{path}:{line}", fields) for line, fields in _rows(path)]
    if not cases:
        raise ManifestError(f"{path} has no cases: give a sentence on each line")
    return cases


def _rows(path: Path) -> Iterator[tuple[int, Any]]:
    text = read_text(path, ManifestError)
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line and not line.startswith(("#", "//"))]
    try:
        if text.lstrip().startswith("["):
            yield from enumerate(json.loads(text), 1)
        elif lines and lines[0][1].startswith("{"):
            for number, line in lines:
                yield number, json.loads(line)
        elif (rows := read_table(path, ("text",))) is not None:
            yield from rows
        elif path.suffix.lower() in (".csv", ".tsv"):
            raise ManifestError(f"{path} has no header with a `text` column: add one")
        else:
            yield from ((number, {"text": line}) for number, line in lines)
    except (ValueError, RecursionError) as fault:
        where = f":{number}" if lines[0][1].startswith("{") else ""
        raise ManifestError(f"{path}{where}: this is not valid JSON ({fault})") from None


def _case(origin: str, fields: Any) -> Case:
    if not isinstance(fields, dict) or not isinstance(fields.get("text"), str):
        raise ManifestError(f'{origin}: a case needs its text, as in {{"text": "two teas"}}')
    known = ("text", "matched", "note", *COLUMNS)
    if unknown := [name for name in fields if name not in known]:
        raise ManifestError(f"{origin}: {unknown[0]!r:.40} is unknown; use {', '.join(known)}")
    expected = read_expected(fields, origin)
    matched = str(fields.get("matched", "")).lower() or str(expected.get("items") != []).lower()
    if matched not in _TRUTHS:
        raise ManifestError(f"{origin}: matched is {matched!r:.40}; give true or false")
    return Case(origin, fields["text"], _TRUTHS[matched], expected)


def failure(grammar: Grammar, case: Case) -> list[str]:
    """Why the case fails, a line for each reason; nothing if it passes."""
    try:
        found = parse_text(grammar, case.text).to_dict()
    except GrammarError as fault:
        return [str(fault)]
    if not case.should_match:
        return ["it matches, and should not"] * found["matched"]
    skipped = [f"skipped {run['text']!r}" for run in found["skipped"]]
    if not found["matched"] and isinstance(grammar, RuleGrammar):
        start, following = stopping_place(grammar, case.text)
        more = f" and {len(following) - _MOST_SHOWN} more" * (len(following) > _MOST_SHOWN)
        choices = ", ".join(following[:_MOST_SHOWN]) or "nothing"
        return [
            f"no match: it stops {f'after {start!r}' if start else 'at the start'}",
            f"next could come: {choices}{more}",
        ]
    if not found["matched"]:
        return ["no match: no item of the catalog was asked for", *skipped]
    reasons = [
        f"{name}: expected {_shown(case.expected[name])}, found {_shown(found[name])}"
        for name in differences(case.expected, found)
    ]
    return reasons and [*reasons, *skipped]


def _shown(value: Any) -> str:
    if isinstance(value, list):
        value = [{key: held for key, held in item.items() if held} for item in value]
    return json.dumps(value, ensure_ascii=False)
