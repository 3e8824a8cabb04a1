"""Flags that several commands share. One that is not given is None, so the config file decides."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamasr.config import Config, load_config
from streamasr.config.service import DEFAULT_CONTROL, DEFAULT_EVENTS

if TYPE_CHECKING:
    from streamasr.protocol.security import Credentials

type Subparsers = argparse._SubParsersAction[Any]

# Not read from `language.languages`, which is slow to import.
LANGUAGES = tuple(sorted(path.name for path in (Path(__file__).parents[1] / "models").iterdir()))
_RECOGNITION = ("grammar", "also", "language", "lexicon", "model", "profile", "sensitivity", "site")


def add_command(subparsers: Subparsers, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(name, help=summary, description=summary)
    return parser


def add_recognition_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recognition").add_argument
    add("--grammar", metavar="FILE", help="a catalog, JSGF or phrases (default: dictation)")
    summary = "a grammar that is active beside it, such as `common`; may be repeated"
    add("--also", action="append", metavar="NAME_OR_FILE", help=summary)
    add("--language", choices=LANGUAGES, help="default: en")
    add("--config", metavar="FILE_OR_NAME", help="a TOML file, or a bundled one; flags beat it")
    add("--sensitivity", type=float, metavar="0..1", help="higher accepts more (default: 0.7)")
    add("--lexicon", metavar="FILE", help="your own pronunciations")
    add_list_option(parser)
    add("--model", metavar="FOLDER", help="default: the bundled model")
    add("--profile", metavar="FILE", help="a speaker, from `streamasr enroll`")
    add("--site", metavar="FILE", help="a room, from `streamasr enroll --site`")
    add("--language-model", metavar="FILE", help="for dictation: ARPA, or `language-model`'s own")
    add(
        "--boost", action="append", metavar="PHRASE", help="favour it in dictation; may be repeated"
    )


def add_list_option(parser: argparse.ArgumentParser) -> None:
    summary = "fill a rule or a catalog's list from text, CSV or JSON; may be repeated"
    parser.add_argument(
        "--list", type=_named_file, action="append", default=[], metavar="RULE=FILE", help=summary
    )


def _named_file(text: str) -> tuple[str, Path]:
    rule, _, file = text.partition("=")
    if not rule or not file:
        raise argparse.ArgumentTypeError("write it as RULE=FILE, as in station=stations.txt")
    return rule, Path(file)


def add_wake_option(parser: argparse.ArgumentParser) -> None:
    summary = "listen only after this phrase; may be repeated"
    parser.add_argument("--wake", action="append", metavar="PHRASE", help=summary)
    summary = "keep rejected and doubtful utterances here, for `streamasr review`"
    parser.add_argument("--capture", metavar="FOLDER", help=summary)


def add_pool_options(parser: argparse.ArgumentParser, jobs: bool = True) -> None:
    add = parser.add_argument_group("many cores and machines").add_argument
    if jobs:
        add("--jobs", type=int, metavar="N", help="processes (default: the cores, for many files)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers see the same files")


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--input", metavar="mic|FILE|-|none", help="a file plays in real time; - is raw s16le")
    add("--device", metavar="NAME_OR_INDEX", help="a microphone from `streamasr devices`")
    add("--rate", type=int, metavar="HZ", help="of raw samples (default: 16000)")
    add("--channel", type=int, metavar="N", help="use one channel, from 1 (default: mix them)")
    add("--playback-channel", type=int, metavar="N", help="cancel the echo of this channel")
    add("--playback-device", metavar="NAME_OR_INDEX", help="cancel the echo of this loopback input")


def add_endpoint_options(parser: argparse.ArgumentParser, default: Any = None) -> None:
    add = parser.add_argument_group("connection").add_argument
    add("--events", metavar="ENDPOINT", default=default, help=f"default: {DEFAULT_EVENTS}")
    add("--control", metavar="ENDPOINT", default=default, help=f"default: {DEFAULT_CONTROL}")
    add("--token-file", metavar="FILE", type=Path, default=default, help="the daemon's token")


def add_client_options(parser: argparse.ArgumentParser, default: Any = None) -> None:
    add_endpoint_options(parser, default)
    add = parser.add_argument_group("CURVE keys").add_argument
    add("--server-key", metavar="FILE", default=default, help="the daemon's public key")
    add("--client-key", metavar="FILE", default=default, help="this client's secret key")


def input_overrides(args: argparse.Namespace) -> dict[str, Any]:
    names = ("device", "rate", "channel", "playback_channel", "playback_device")
    return {"source": args.input} | {name: getattr(args, name) for name in names}


def config_from(args: argparse.Namespace, **overrides: Any) -> Config:
    flags = {name: getattr(args, name) for name in _RECOGNITION}
    dictation = {"language_model": args.language_model, "phrases": args.boost}
    wake = {"phrases": getattr(args, "wake", None)}
    flags |= {"lists": dict(args.list), "capture": {"folder": getattr(args, "capture", None)}}
    return load_config(args.config, **flags, dictation=dictation, wake=wake, **overrides)


def offline(config: Config) -> Config:
    """For a run over recordings that are kept already."""
    return dataclasses.replace(config, capture=Config().capture)


def start_workers(config: Config, args: argparse.Namespace) -> None:
    """Fork the decoder workers early, if this process is ours and not a host program's.

    Call it before any socket or thread exists, since forking is unsafe after that.
    """
    if args.owns_process:
        import gc

        from streamasr.engine.bank.spec import expand_patterns
        from streamasr.engine.bank.worker import fork_ahead
        from streamasr.util.memory import tune_malloc

        tune_malloc()
        gc.freeze()  # garbage collection would write to shared pages, and so copy them
        fork_ahead(min(config.bank.workers, len(expand_patterns(config.bank.decoders))))


def credentials_from(args: argparse.Namespace) -> Credentials:
    from streamasr.protocol.security import Credentials, read_token

    token = read_token(args.token_file) if args.token_file else None
    return Credentials(token, args.server_key, args.client_key)
