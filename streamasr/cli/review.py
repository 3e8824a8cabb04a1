"""`streamasr review`: what the kept utterances were, and which a new grammar would take."""

import argparse
import csv
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamasr.cli import options
from streamasr.cli.output.display import printable
from streamasr.errors import StreamasrError

if TYPE_CHECKING:
    from streamasr.capture.folder import Capture


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "review", "group the utterances of a capture folder")
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--manifest", type=Path, metavar="FILE.csv", help="write one for `streamasr evaluate`")
    add("--json", action="store_true", help="print one JSON object for each group")
    options.add_recognition_options(parser)
    parser.epilog = "With --grammar, each utterance is recognised again, to show which would pass."
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.capture.folder import CaptureFolder

    if not args.folder.is_dir():
        raise StreamasrError(f"{args.folder} is no folder: give the daemon's capture.folder")
    captures = list(CaptureFolder(args.folder).captures())
    results = _recognised_again(captures, args) if args.grammar and captures else None
    by_text: dict[str, list[Capture]] = {}
    for capture in captures:
        by_text.setdefault(capture.heard, []).append(capture)
    for heard, members in sorted(by_text.items(), key=lambda pair: (-len(pair[1]), pair[0])):
        group: dict[str, Any] = {
            "heard": heard,
            "count": len(members),
            "reasons": sorted({each.events[-1].get("reason", "doubtful") for each in members}),
            "captures": [each.name for each in members],
        }
        if results is not None:
            group["would_pass"] = [results[each.name] for each in members if results[each.name]]
        print(json.dumps(group) if args.json else printable(_line(group)))
    if not args.json:
        passing = "" if results is None else f", {sum(map(bool, results.values()))} would pass"
        print(
            f"{len(captures)} utterances, {sum(c.label is not None for c in captures)}"
            f" labelled{passing}"
        )
    if args.manifest:
        _write_manifest(captures, args.manifest)
    return 0


def _line(group: dict[str, Any]) -> str:
    line = f"{group['count']:5}  {group['heard'] or '(no words)'}  ({', '.join(group['reasons'])})"
    if texts := group.get("would_pass"):
        line += f"  {len(texts)} would pass, as {max(texts, key=texts.count)!r}"
    return line


def _recognised_again(captures: Sequence[Capture], args: argparse.Namespace) -> dict[str, str]:
    """The text that each would be accepted as, or an empty one."""
    from streamasr.engine.recognizer import Recognizer
    from streamasr.events import Final

    with Recognizer(config=options.offline(options.config_from(args))) as recognizer:
        return {
            each.name: " ".join(
                e.text for e in recognizer.transcribe(each.audio) if isinstance(e, Final)
            )
            for each in captures
        }


def _write_manifest(captures: Sequence[Capture], path: Path) -> None:
    """A row without a label has what was heard as its text, and says so."""
    from streamasr.util.atomic import replacing

    writer = csv.writer(text := io.StringIO())
    writer.writerow(["audio", "text", "labelled", "heard", "grammar"])
    for each in captures:
        said = each.heard if each.label is None else each.label
        audio = Path(os.path.relpath(each.audio, path.absolute().parent)).as_posix()
        cells = [
            said,
            "no" if each.label is None else "yes",
            each.heard,
            each.events[-1].get("grammar", ""),
        ]
        # A spreadsheet would run a cell that begins like a formula.
        writer.writerow([audio, *(cell.lstrip("=+-@\t\r") for cell in cells)])
    with replacing(path) as file:
        file.write(text.getvalue().encode())
