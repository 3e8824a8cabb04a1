"""`streamasr download`: fetches the weights that an optional config needs."""

import argparse
import sys
from pathlib import Path

from streamasr.cli import options
from streamasr.cli.output.display import printable


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "fetch the weights that --config accurate needs, from Hugging Face"
    parser = options.add_command(subparsers, "download", summary)
    add = parser.add_argument
    add("what", choices=("accurate",), help="the config")
    add("--to", type=Path, metavar="FOLDER", help="default: in ~/.local/share/streamasr")
    add("--force", action="store_true", help="fetch files that are there already")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.acoustic.whisper import store

    folder = (args.to or store.default_folder()).absolute()
    print(printable(f"Fetching {store.REPOSITORY} (293 MB) into {folder}"), file=sys.stderr)
    store.download(folder, args.force)
    print("Checking that it loads", file=sys.stderr)
    store.open_whisper(folder, "en")
    if args.to:
        print(
            printable(f"Ready: in the config's [accurate], set enabled = true, model = '{folder}'")
        )
    else:
        print("Ready: use --config accurate")
    return 0
