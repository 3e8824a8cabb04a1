"""`streamasr listen`: show a daemon's events."""

import argparse
import sys

from streamasr.cli import options
from streamasr.cli.output.display import LiveDisplay, print_json, printable
from streamasr.config.service import DEFAULT_CONTROL, DEFAULT_EVENTS

_CONNECT_TIMEOUT = 3.0


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "listen", "show the events of a running daemon")
    parser.add_argument("--json", action="store_true", help="print every event, one a line")
    options.add_client_options(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.client.client import Client

    events = args.events or DEFAULT_EVENTS
    show = print_json if args.json else LiveDisplay().show
    # If --events names another daemon, the default control socket is not that daemon's.
    control = args.control or (None if args.events else DEFAULT_CONTROL)
    try:
        with Client(events, control, **vars(options.credentials_from(args))) as client:
            if not client.wait(_CONNECT_TIMEOUT):
                print(f"waiting for `streamasr serve` at {printable(events)}", file=sys.stderr)
            for event in client:
                show(event)
    except KeyboardInterrupt:
        pass
    return 0
