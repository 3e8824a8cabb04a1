"""`streamasr devices`: the microphones of this machine."""

import argparse
import dataclasses
import json

from streamasr.cli import options
from streamasr.cli.output.display import printable


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "devices", "list the microphones")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.audio.sources.devices import find_device, input_devices

    default = find_device(None)
    for device in input_devices():
        if args.json:
            print(json.dumps(dataclasses.asdict(device) | {"default": device == default}))
        else:
            details = f"{device.rate} Hz, up to {device.channels} channels"
            mark = ", default" if device == default else ""
            print(f"{device.index:3}  {printable(device.name)}  ({details}{mark})")
    return 0
