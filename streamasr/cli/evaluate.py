"""`streamasr evaluate`: scores a model, or the F0 trackers, on a manifest."""

import argparse
import functools
import json
from pathlib import Path
from typing import Any

from streamasr.cli import options
from streamasr.cli.output.display import complain, printable
from streamasr.errors import ManifestError, StreamasrError
from streamasr.manifest import Recording, read_manifests

_SCORED = ("text", "intent", "slots", "values", "items")


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "evaluate", "score a model on a manifest")
    add = parser.add_argument
    add("manifests", nargs="+", type=Path, metavar="MANIFEST")
    add("--split", help="default: the `test` rows, or all if no row names a split")
    add("--every", type=int, default=1, metavar="N", help="score every Nth row")
    add("--by", metavar="COLUMN", help="also score each value of this column")
    add("--word-loop", action="store_true", help="allow the texts' words in any order")
    add("--dictation", action="store_true", help="allow any words of the language model")
    add("--errors", action="store_true", help="show each result that is not right, with its row")
    add("--fail-under", type=float, default=0.0, metavar="PERCENT", help="exit 1 with fewer right")
    add("--plot", type=Path, metavar="FILE", help="draw the outcomes against the sensitivity")
    add("--f0", type=float, metavar="STEP", help="score F0 against .reference files, STEP s a line")
    add("--json", action="store_true", help="print one JSON object a line")
    options.add_recognition_options(parser)
    options.add_pool_options(parser)
    parser.epilog = "By default, the grammar is the list of the rows' texts."
    parser.set_defaults(run=_run)


def _rows(args: argparse.Namespace) -> list[Recording]:
    recordings = read_manifests(args.manifests, [args.by.lower()] if args.by else [])
    if not args.f0 and any(row.columns.keys().isdisjoint(_SCORED) for row in recordings):
        recordings = read_manifests(args.manifests)  # it names the manifest that has no `text`
    splits = {recording.split for recording in recordings}
    split = (args.split or ("test" if splits - {""} else "")).lower()
    if split not in splits:
        remedy = (
            f"give --split {' or '.join(sorted(splits - {''}))}" if splits - {""} else "add some"
        )
        raise ManifestError(f"there are no {split + ' ' if split else ''}rows: {remedy}")
    return [recording for recording in recordings if recording.split == split]


def _run(args: argparse.Namespace) -> int:
    if args.every < 1 or (args.f0 is not None and not args.f0 > 0):
        raise StreamasrError("--every and --f0 take a number above 0")
    if args.word_loop + args.dictation + bool(args.grammar) > 1:
        raise StreamasrError("--word-loop and --dictation are grammars too: give one, or --grammar")
    rows = _rows(args)
    if args.f0:
        from streamasr.evaluation.pitch import pitch_errors
        from streamasr.frontend.pitch import TRACKERS

        for tracker in TRACKERS:
            _show(tracker, pitch_errors(rows[:: args.every], tracker, args.f0), args.json)
        return 0
    from streamasr.cli.reports.scoring import score_model

    right = score_model(rows, args, functools.partial(_show, as_json=args.json))
    if right < args.fail_under:
        complain(f"{right}% are right, and --fail-under is {args.fail_under}")
    return int(right < args.fail_under)


def _show(name: str, figures: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"name": name} | figures), flush=True)
        return
    parts = [
        f"{key.replace('_', ' ')} {value!r}{'%' if isinstance(value, float) else ''}"
        for key, value in figures.items()
    ]
    print(printable(f"{name}: {', '.join(parts)}"), flush=True)
