"""`streamasr control`: send one request to a daemon, and print its reply as JSON."""

import argparse
import json
from pathlib import Path
from typing import Any

from streamasr.cli import options
from streamasr.config.service import DEFAULT_CONTROL

_SUMMARIES = {
    "status": "show the daemon's state and health",
    "set_grammar": "switch to a loaded grammar, or to a new one",
    "load_grammar": "compile a grammar ahead, under a name",
    "unload_grammar": "forget a loaded grammar",
    "set_list": "fill a rule with a word list",
    "set_profile": "switch to a speaker's profile; without a name, to none",
    "pause": "stop listening, and drop the audio that is waiting",
    "resume": "listen again",
    "get_grammar": "show a loaded grammar; by default, the active one",
    "parse": "show what a typed sentence means in the active grammars",
    "press": "begin a push-to-talk utterance",
    "release": "end a push-to-talk utterance",
    "set_wake": "listen only after one of these phrases; with none, always",
    "wake": "open the listening window",
    "sleep": "close the listening window",
    "replay": "show the events after a sequence number",
}


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "control", "send one request to a running daemon")
    options.add_client_options(parser)
    parser.set_defaults(run=_run)
    requests = parser.add_subparsers(dest="request", metavar="COMMAND", required=True)
    add = {}
    for name, summary in _SUMMARIES.items():
        command = options.add_command(requests, name, summary)
        options.add_client_options(command, argparse.SUPPRESS)  # allowed on either side
        add[name] = command.add_argument
        if name in ("set_grammar", "load_grammar"):
            command.add_argument("name", metavar="NAME", nargs="?" if "set" in name else None)
            source = command.add_mutually_exclusive_group(required="load" in name).add_argument
            source("--grammar", dest="file", type=Path, help="a file, read here and sent as text")
            source("--jsgf", metavar="TEXT")
            source("--phrases", nargs="+", metavar="PHRASE")
            _add_settings(command)
    add["set_grammar"](
        "--also", action="append", metavar="NAME", help="active beside it; may be repeated"
    )
    for name in ("status", "pause", "resume", "press", "release", "wake", "sleep"):
        add[name]("--source", metavar="NAME", help="one of the daemon's inputs")
    add["unload_grammar"]("name", metavar="NAME")
    add["get_grammar"]("name", metavar="NAME", nargs="?")
    add["parse"]("text", metavar="TEXT")
    add["set_profile"]("name", metavar="NAME", nargs="?")
    add["set_list"]("rule", metavar="RULE")
    add["set_list"]("items", nargs="*", metavar="ITEM")
    add["set_list"]("--file", type=Path, help="more items, as text, CSV or JSON")
    add["set_list"]("--grammar", metavar="NAME", help="default: the active one")
    add["set_wake"]("phrases", nargs="*", metavar="PHRASE")
    add["set_wake"]("--seconds", type=float, help="that the window stays open")
    add["replay"]("--after", type=int, default=0, metavar="SEQ", help="default: 0, for all")


def _add_settings(command: argparse.ArgumentParser) -> None:
    options.add_list_option(command)
    add = command.add_argument
    add("--language", choices=options.LANGUAGES, help="default: the daemon's")
    add("--sensitivity", type=float, metavar="0..1", help="for this grammar alone")
    add("--timeout", type=float, metavar="SECONDS", help="without speech, before `no_answer`")
    summary = "one of its endpoint waits, as in extendable=2; may be repeated"
    add("--endpoint", type=_wait, action="append", metavar="NAME=SECONDS", help=summary)


def _wait(text: str) -> tuple[str, float]:
    name, _, seconds = text.partition("=")
    try:
        return name, float(seconds)
    except ValueError:
        raise argparse.ArgumentTypeError("write it as NAME=SECONDS, as in extendable=2") from None


def _run(args: argparse.Namespace) -> int:
    from streamasr.client.requests import accepted, exchange
    from streamasr.protocol.messages import COMMANDS

    required, optional = COMMANDS[args.request]
    request = {"command": args.request} | {n: getattr(args, n, None) for n in required + optional}
    if waits := getattr(args, "endpoint", None):
        request["endpoint"] = dict(waits)
    if lists := getattr(args, "list", None):
        from streamasr.language.list_files import read_entries

        request["lists"] = {rule: read_entries(file) for rule, file in lists}
    if getattr(args, "file", None):
        request |= _from_file(args)
    endpoint = args.control or DEFAULT_CONTROL
    print(json.dumps(accepted(exchange(endpoint, options.credentials_from(args), request))))
    return 0


def _from_file(args: argparse.Namespace) -> dict[str, Any]:
    from streamasr.language.list_files import read_entries
    from streamasr.language.loading import request_source

    if args.request == "set_list":
        return {"items": [*read_entries(args.file), *args.items]}
    return request_source(args.file)
