"""Compiles the grammar of a command that needs no acoustic model."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from streamasr.cli.options import LANGUAGES, add_list_option
from streamasr.config import load_config
from streamasr.errors import GrammarError

if TYPE_CHECKING:
    from streamasr.language.grammar.grammar import Grammar


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--language", choices=LANGUAGES, help="default: en")
    add("--lexicon", type=Path, metavar="FILE", help="your own pronunciations")
    add("--config", metavar="FILE_OR_NAME", help="a TOML file with these settings; flags beat it")
    add_list_option(parser)


def compile_for(args: argparse.Namespace) -> Grammar:
    from streamasr.acoustic.model_dir import BUNDLED, bundled_ngrams
    from streamasr.language.dictation import Dictation
    from streamasr.language.lexicon.lexicon import Lexicon
    from streamasr.language.list_files import read_entries
    from streamasr.language.loading import GrammarSource, shared_lists, with_day_first

    config = load_config(
        args.config, grammar=args.file, language=args.language, lexicon=args.lexicon
    )
    if config.grammar is None:
        raise GrammarError("there is no grammar: give --grammar FILE")
    lexicon = Lexicon.load((config.model or BUNDLED / config.language) / "lexicon")
    lexicon = lexicon.with_vocabulary(Dictation(bundled_ngrams(config.language)).vocabulary)
    if config.lexicon:
        lexicon = lexicon.with_file(config.lexicon)
    if config.day_first:
        lexicon = with_day_first(lexicon)
    lists = {rule: read_entries(file) for rule, file in args.list}
    return GrammarSource(config.grammar, lists=lists).compile(lexicon, shared_lists(config.lists))
