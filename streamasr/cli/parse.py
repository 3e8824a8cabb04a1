"""`streamasr parse`: what typed sentences mean in a grammar or a catalog."""

import argparse
import json
import sys
from typing import Any

from streamasr.cli import options
from streamasr.cli.loading import add_source_options, compile_for
from streamasr.cli.output.display import describe_item, printable
from streamasr.errors import GrammarError


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "show what each line of standard input means in a grammar or a catalog"
    parser = options.add_command(subparsers, "parse", summary)
    parser.add_argument("--grammar", dest="file", metavar="FILE", help="a catalog, JSGF or phrases")
    add_source_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each line")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.language.parsing import TextParse, parse_text

    grammar = compile_for(args)
    for number, line in enumerate(sys.stdin.buffer, 1):
        text = line.decode("utf-8-sig", "replace").strip()
        try:
            fields = parse_text(grammar, text).to_dict()
        except GrammarError as fault:
            print(f"streamasr: line {number}: {printable(fault)}", file=sys.stderr)
            fields = TextParse(None, []).to_dict()
        print(json.dumps(fields) if args.json else printable(describe_parse(fields)), flush=True)
    return 0


def describe_parse(fields: dict[str, Any]) -> str:
    slots = fields["slots"] | fields["values"]
    meaning = [
        fields["intent"] or "matched",
        *(f"{name}={value!r}" for name, value in slots.items()),
    ]
    parts = [describe_item(item) for item in fields["items"]] or [" ".join(meaning)]
    skipped = [f"skipped {run['text']!r}" for run in fields["skipped"]]
    return "; ".join([*(parts if fields["matched"] else ["no match"]), *skipped])
