"""`streamasr language-model`: from the user's text to a model for dictation."""

import argparse
from pathlib import Path

from streamasr.cli import options
from streamasr.cli.output.display import complain, printable
from streamasr.errors import GrammarError, StreamasrError

_SHOWN = 10


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "build a language model for dictation from your text"
    parser = options.add_command(subparsers, "language-model", summary)
    add = parser.add_argument
    add("texts", nargs="+", type=Path, metavar="TEXT", help="or one ARPA model, to convert it")
    add("--out", type=Path, required=True, metavar="FILE", help=".npz, .arpa or .arpa.gz")
    add("--mix", type=float, default=0.0, metavar="0..1", help="the bundled model's share")
    add("--words", type=int, default=100_000, metavar="N", help="at most (default: 100000)")
    add("--ngrams", type=int, default=3_000_000, metavar="N", help="prune to (default: 3000000)")
    add("--listed-only", action="store_true", help="leave out words that no dictionary has")
    add("--language", choices=options.LANGUAGES, default="en", help="default: en")
    add("--lexicon", type=Path, metavar="FILE", help="your own pronunciations")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from streamasr.acoustic.model_dir import bundled_model, bundled_ngrams
    from streamasr.language.dictation import is_model, read_model, write_model
    from streamasr.language.lexicon.lexicon import Lexicon
    from streamasr.language.lm import ngrams
    from streamasr.training.lm.kneser_ney import estimate, mix
    from streamasr.training.lm.text import read_sentences

    _check(args, ngrams.MOST_WORDS // 2, ngrams.MOST_NGRAMS // 2)
    bundled = bundled_ngrams(args.language)
    if args.mix and bundled is None:
        raise GrammarError(f"no language model is bundled for {args.language}; leave out --mix")
    lexicon = Lexicon.load(bundled_model(args.language) / "lexicon")
    lexicon = lexicon.with_file(args.lexicon) if args.lexicon else lexicon
    if len(args.texts) == 1 and is_model(args.texts[0]):
        model = read_model(args.texts[0])
    else:
        text = read_sentences(args.texts, lexicon, args.words, args.listed_only)
        model = estimate(*text, args.ngrams)
    if unlisted := [word for word in model.words[3:] if not lexicon.look_up(word)]:
        complain(
            f"{len(unlisted):,} pronunciations will be guessed, which --lexicon can correct:"
            f" {', '.join(unlisted[:_SHOWN])}{', …' * (len(unlisted) > _SHOWN)}"
        )
    if args.mix and bundled:
        model = mix([read_model(bundled), model], [args.mix, 1 - args.mix])
    write_model(model, args.out)
    words, bigrams, trigrams = (len(table.keys) for table in model.tables)
    sizes = f"{words - 3:,} words, {bigrams:,} bigrams, {trigrams:,} trigrams"
    print(printable(f"{args.out}: {sizes}"))
    return 0


def _check(args: argparse.Namespace, most_words: int, most_ngrams: int) -> None:
    for flag, value, least, most in (
        ("--mix", args.mix, 0, 0.99),
        ("--words", args.words, 1, most_words),
        ("--ngrams", args.ngrams, 1, most_ngrams),
    ):
        if not least <= value <= most:
            raise StreamasrError(f"{flag} is {value}: give a number from {least} to {most:,}")
    if not args.out.name.lower().endswith((".npz", ".arpa", ".arpa.gz")):
        raise StreamasrError(f"--out is {args.out}: end its name with .npz, .arpa or .arpa.gz")
    if not args.out.parent.is_dir():
        raise StreamasrError(f"--out is in {args.out.parent}, which is no folder: make it")
