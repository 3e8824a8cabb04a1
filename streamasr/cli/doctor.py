"""`streamasr doctor`: why a kiosk does not hear well."""

import argparse
import dataclasses
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from streamasr import demo
from streamasr.cli import options
from streamasr.cli.output.display import printable
from streamasr.config import Config, InputConfig
from streamasr.errors import AudioError, ConfigError, StreamasrError

if TYPE_CHECKING:
    from streamasr.audio.diagnosis import Finding

_LONGEST_RECORDING = 600
_HIGHEST_LOAD = 0.5  # of real time; the rest is for noise, compiles and the kiosk's own app


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check the microphone's level, clipping and noise, and the CPU's headroom"
    parser = options.add_command(subparsers, "doctor", summary)
    parser.add_argument(
        "--seconds", type=float, default=6.0, help="how long to record (default: 6)"
    )
    options.add_input_options(parser)
    options.add_recognition_options(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    if not 1 <= args.seconds <= _LONGEST_RECORDING:
        raise ConfigError(f"--seconds is {args.seconds}: give 1 to {_LONGEST_RECORDING}")
    config = options.config_from(args, input=options.input_overrides(args), push_to_talk=False)
    healthy = True
    for findings in (_check_input(config.input, args.seconds), _check_recognizer(config)):
        for finding in findings:
            mark = "PROBLEM" if finding.remedy else "ok"
            remedy = f": {finding.remedy}" if finding.remedy else ""
            print(printable(f"{mark:8}{finding.subject:12}{finding.observed}{remedy}"), flush=True)
            healthy = healthy and not finding.remedy
    return 0 if healthy else 1


def _check_input(config: InputConfig, seconds: float) -> Iterator[Finding]:
    from streamasr.audio.diagnosis import Finding, examine
    from streamasr.audio.sources.inputs import open_input

    if config.source == "none":
        return
    try:
        with open_input(config) as source:
            yield Finding("input", source.name)
            if config.source == "mic":
                advice = "stay quiet for a second, then say an order from where a customer stands"
                print(f"Recording for {seconds:g} s: {advice}.", file=sys.stderr)
            yield from examine(source, seconds)
    except AudioError as error:
        yield Finding("input", "unusable", str(error))


def _check_recognizer(config: Config) -> Iterator[Finding]:
    from streamasr.audio import RATE
    from streamasr.audio.diagnosis import Finding
    from streamasr.audio.files import read_audio
    from streamasr.engine.recognizer import Recognizer

    if config.grammar is None and not config.grammars:
        config = dataclasses.replace(config, grammar=demo.GRAMMAR)
    speech, block = read_audio(demo.CLIP), RATE // 50
    try:
        with Recognizer(config=config) as recognizer:
            yield Finding("recognizer", f"loaded, with the grammar {recognizer.grammar}")
            stream, began = recognizer.stream(), time.perf_counter()
            for start in range(0, len(speech), block):
                stream.feed(speech[start : start + block])
            stream.finish()
            load = (time.perf_counter() - began) / (len(speech) / RATE)
    except StreamasrError as error:
        yield Finding("recognizer", "cannot start", str(error))
    else:
        remedy = "close other programs, or use --config tiny" if load > _HIGHEST_LOAD else None
        yield Finding("CPU", f"recognising speech takes {load:.0%} of real time", remedy)
