"""`streamasr enroll`: makes a profile of a speaker and their styles, or of a site."""

import argparse
import re
from pathlib import Path

from streamasr.cli import options
from streamasr.cli.output.display import printable
from streamasr.config import load_config
from streamasr.errors import ConfigError


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "enroll", "adapt to a speaker's styles, or to a site")
    add = parser.add_argument
    add(
        "manifest",
        nargs="?",
        type=Path,
        metavar="MANIFEST",
        help="audio, text and optionally style; without it, you are prompted at the microphone",
    )
    add("--out", type=Path, metavar="FILE", help="default: speaker.profile, or site.profile")
    add(
        "--style",
        action="append",
        default=[],
        metavar="NAME[=X,Y]",
        help="once for each style; without coordinates, each has its own axis",
    )
    add("--speaker", metavar="NAME", help="whose rows to take, if the manifest has several")
    add("--prompts", type=Path, metavar="FILE", help="your own sentences, one on each line")
    add("--site", type=Path, metavar="RECORDING", help="adapt to this noise instead of a speaker")
    add = parser.add_argument_group("model").add_argument
    add("--language", choices=options.LANGUAGES, help="default: en")
    add("--config", metavar="FILE_OR_NAME", help="a TOML file, or a bundled one; flags beat it")
    add("--lexicon", metavar="FILE", help="your own pronunciations")
    add("--model", metavar="FOLDER", help="default: the bundled model")
    options.add_input_options(parser)
    parser.set_defaults(run=_run)


def _styles(given: list[str]) -> dict[str, tuple[float, ...]]:
    styles: dict[str, tuple[float, ...]] = {}
    for text in given:
        name, has_place, place = (part.strip() for part in text.lower().partition("="))
        if not name or "," in name or name in styles:
            raise ConfigError(f"--style is {text!r}: give it once for each style, with a new name")
        try:
            styles[name] = tuple(map(float, re.split(r"\s*,\s*", place))) if has_place else ()
        except ValueError:
            raise ConfigError(f"--style is {text!r}: give numbers, as in {name}=1,-0.5") from None
    return styles


def _refuse_mixed_sources(args: argparse.Namespace) -> None:
    prompted = args.prompts or any(options.input_overrides(args).values())
    if args.site and (args.manifest or args.style or args.speaker or prompted):
        raise ConfigError("--site takes only a recording of noise: enrol a speaker separately")
    if args.manifest and prompted:
        raise ConfigError("--prompts and the input flags are for prompting: leave out the manifest")
    if args.speaker and not args.manifest:
        raise ConfigError("--speaker picks rows of a manifest: give one, or name the file by --out")


def _run(args: argparse.Namespace) -> int:
    _refuse_mixed_sources(args)
    flags = {name: getattr(args, name) for name in ("language", "lexicon", "model")}
    config = load_config(args.config, input=options.input_overrides(args), **flags)
    styles = _styles(args.style)
    from streamasr.training.adaptation.enroll import Enrolment, check_destination, enroll_speaker
    from streamasr.training.adaptation.site import enroll_site

    out = args.out or Path("site.profile" if args.site else "speaker.profile")
    check_destination(out)
    if args.site:
        _say(enroll_site(args.site, config, out))
    else:
        enrolment = Enrolment(out, styles, args.manifest, args.speaker, args.prompts)
        _say(enroll_speaker(enrolment, config, _say))
    return 0


def _say(line: str) -> None:
    print(printable(line), flush=True)
