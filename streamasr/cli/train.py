"""`streamasr train`: builds a model from manifests."""

import argparse
import dataclasses
import math
from pathlib import Path

from streamasr.cli import options
from streamasr.errors import StreamasrError


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "train", "build a model from manifests")
    add = parser.add_argument
    add("manifests", nargs="+", type=Path, metavar="MANIFEST")
    add("--out", type=Path, default=Path("model"), metavar="FOLDER", help="default: model")
    add("--work", type=Path, metavar="FOLDER", help="finished stages (default: OUT.work)")
    add("--language", choices=options.LANGUAGES, default="en", help="default: en")
    add("--start-from", metavar="MODEL", help="a folder or a language, whose network to go on from")
    add("--replaces", metavar="MODEL", help="likewise, whose profiles the new model must open")
    copy = parser.add_mutually_exclusive_group().add_argument
    copy("--prosody-for", metavar="MODEL", help="copy a folder or language; train pitch templates")
    copy("--at-hmm-for", metavar="MODEL", help="copy a folder or language; train an AT-HMM")
    copy("--second-opinion-for", metavar="MODEL", help="likewise; fit the weights of `accurate`")
    add("--noise", type=Path, action="append", default=[], metavar="MANIFEST", help="to mix in")
    add("--rooms", type=Path, action="append", default=[], metavar="MANIFEST", help="responses")
    add("--lexicon", type=Path, metavar="FILE", help="pronunciations for the transcripts")
    add("--minutes", type=float, help="for the network (default: 120, or 0 without PyTorch)")
    add("--hours", type=float, help="of augmented audio for the network, in place of --minutes")
    add("--no-cepstral", action="store_true", help="train only the network's stream")
    add("--no-regression", action="store_true", help="make the cepstral model a plain HMM")
    add("--tying", choices=("tree", "ml-sss", "ordered"), default="tree", help="of cepstral states")
    add("--covariance", choices=("diagonal", "full"), default="diagonal", help="of those states")
    add("--f0-tracker", choices=("lag-window", "world"), default="lag-window")
    options.add_pool_options(parser, jobs=False)
    parser.epilog = "Run the same command again to go on after an interruption."
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    limits = {name: vars(args)[name] for name in ("minutes", "hours")}
    limits = {name: limit for name, limit in limits.items() if limit is not None}
    for name, limit in limits.items():
        if not 0 <= limit < math.inf:
            raise StreamasrError(f"--{name} is {limit}: give 0 or more")
    from streamasr.acoustic.model_dir import bundled_model
    from streamasr.training.nnet.budget import Budget
    from streamasr.training.recipes.at_hmm import train_at_hmm
    from streamasr.training.recipes.full import Plan, Recipe, default_budget
    from streamasr.training.recipes.prosody import train_prosody
    from streamasr.training.recipes.second_opinion import train_second_opinion
    from streamasr.training.sss.topologies import Design
    from streamasr.training.workspace import on_cluster

    out, design = args.out.resolve(), Design(args.tying, args.covariance)
    is_copy = args.prosody_for or args.at_hmm_for or args.second_opinion_for
    if is_copy and (design != Design() or args.no_cepstral):
        raise StreamasrError(
            "--tying, --covariance and --no-cepstral shape a new model, not a copy: leave them out"
        )

    def folder(name: str) -> Path:
        return bundled_model(name) if name in options.LANGUAGES else Path(name)

    plan = Plan(
        manifests=[path.absolute() for path in args.manifests],
        out=out,
        work=args.work or out.with_name(f"{out.name}.work"),
        noises=[path.absolute() for path in args.noise],
        rooms=[path.absolute() for path in args.rooms],
        lexicon=args.lexicon,
        regress=not args.no_regression,
        f0_tracker=args.f0_tracker,
        language=args.language,
        start_from=args.start_from and folder(args.start_from),
        replaces=args.replaces and folder(args.replaces),
        design=design,
        cepstral=not args.no_cepstral,
    )
    with on_cluster(args.scheduler):
        if args.prosody_for:
            train_prosody(folder(args.prosody_for), plan)
        elif args.at_hmm_for:
            train_at_hmm(folder(args.at_hmm_for), plan)
        elif args.second_opinion_for:
            train_second_opinion(folder(args.second_opinion_for), plan)
        else:
            budget = Budget(**limits) if limits else default_budget()
            Recipe(dataclasses.replace(plan, budget=budget)).run()
    return 0
