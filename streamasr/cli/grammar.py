"""`streamasr grammar`: check or test a grammar, and make a catalog from a spreadsheet."""

import argparse
import json
import sys
from pathlib import Path

from streamasr.cli import options
from streamasr.cli.loading import add_source_options, compile_for
from streamasr.cli.output.display import printable
from streamasr.errors import GrammarError

_MAX_SAMPLES = 10_000


def add_parser(subparsers: options.Subparsers) -> None:
    grammar = subparsers.add_parser("grammar", help="check or test a grammar, or make a catalog")
    actions = grammar.add_subparsers(metavar="ACTION", required=True)
    summary = "show guessed pronunciations, sample sentences and phrases that sound alike"
    check = options.add_command(actions, "check", summary)
    check.add_argument("file", type=Path, metavar="FILE", help="a catalog, JSGF or phrases")
    add_source_options(check)
    check.add_argument(
        "--samples", type=int, default=10, metavar="N", help="sentences to show (default 10)"
    )
    summary = "a wake phrase, to warn if it is too short; may be repeated"
    check.add_argument("--wake", action="append", default=[], metavar="PHRASE", help=summary)
    check.add_argument("--json", action="store_true", help="print the report as one JSON object")
    check.set_defaults(run=_check)

    test = options.add_command(actions, "test", "run typed sentences against their meanings")
    test.add_argument("file", type=Path, metavar="FILE", help="a catalog, JSGF or phrases")
    test.add_argument("cases", type=Path, metavar="CASES", help="JSON Lines, CSV, or sentences")
    add_source_options(test)
    test.set_defaults(run=_test)

    convert = options.add_command(actions, "from-csv", "make a catalog from a spreadsheet")
    convert.add_argument("file", type=Path, metavar="FILE", help="with a row for each item")
    convert.add_argument("--out", type=Path, metavar="FILE.json", help="default: standard output")
    for flag, summary in (("--one-of", "one"), ("--any-of", "any number")):
        summary = f"a column of options, of which an item has {summary}; may be repeated"
        convert.add_argument(flag, action="append", default=[], metavar="COLUMN", help=summary)
    summary = "a slot that the app should ask for if it is not said; may be repeated"
    convert.add_argument("--required", action="append", default=[], metavar="SLOT", help=summary)
    convert.add_argument("--language", choices=options.LANGUAGES, default="en", help="default: en")
    convert.set_defaults(run=_from_csv)


def _check(args: argparse.Namespace) -> int:
    from streamasr.cli.reports.grammar import grammar_report, report_lines

    if not 0 <= args.samples <= _MAX_SAMPLES:
        raise GrammarError(f"--samples is {args.samples}; give a number from 0 to {_MAX_SAMPLES}")
    report = grammar_report(compile_for(args), args.samples, args.wake)
    print(json.dumps(report) if args.json else "\n".join(report_lines(report)))
    return 0


def _test(args: argparse.Namespace) -> int:
    from streamasr.evaluation.cases import failure, read_cases

    grammar = compile_for(args)
    cases, failed = read_cases(args.cases), 0
    for case in cases:
        if reasons := failure(grammar, case):
            failed += 1
            print(*map(printable, (f"{case.origin}: {case.text}", *reasons)), sep="\n  ")
    print(f"{len(cases) - failed} of {len(cases)} cases pass")
    return 1 if failed else 0


def _from_csv(args: argparse.Namespace) -> int:
    from streamasr.language.catalog.spreadsheet import catalog_from_table
    from streamasr.util.atomic import replacing

    if args.out and args.out.suffix.lower() != ".json":
        raise GrammarError(f"--out is {args.out}: the catalog is JSON, so end its name in .json")
    catalog, spoken, others = catalog_from_table(args.file, args.one_of, args.any_of, args.required)
    text = json.dumps(catalog, indent=2, ensure_ascii=args.out is None)
    if args.out:
        with replacing(args.out) as file:
            file.write(f"{text}\n".encode())
    else:
        print(text)
    summary = f"{len(catalog['data'])} items of the kinds {', '.join(catalog['kinds'])}."
    summary += f" Options: {', '.join(spoken)}." if spoken else ""
    summary += f" Not spoken: {', '.join(others)} (see --one-of and --any-of)." if others else ""
    print(printable(summary), file=sys.stderr)
    return 0
