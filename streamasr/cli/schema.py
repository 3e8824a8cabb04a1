"""`streamasr schema`: prints the JSON Schema with which an editor checks a file."""

import argparse
import json

from streamasr.cli import options
from streamasr.config import Config
from streamasr.util.validation import get_json_schema


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "schema", "print the JSON Schema of a kind of file")
    parser.add_argument("kind", choices=("config", "catalog"))
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.language.catalog.file_format import CatalogFile

    schema = get_json_schema(Config if args.kind == "config" else CatalogFile)
    print(
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1)
    )
    return 0
