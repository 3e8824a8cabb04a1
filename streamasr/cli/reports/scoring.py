"""What `streamasr evaluate` does with a model: recognises a manifest's rows, and scores them."""

import argparse
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from streamasr.cli import options
from streamasr.cli.output.progress import FileProgress
from streamasr.config import Config
from streamasr.config.dialogue import GrammarConfig
from streamasr.engine.batch import transcribe_all
from streamasr.errors import ManifestError
from streamasr.evaluation import accuracy, tradeoff
from streamasr.events import Event, Final
from streamasr.language.languages import language_named
from streamasr.manifest import Recording
from streamasr.util.parallel import open_parallel_map

Show = Callable[[str, dict[str, Any]], None]


def score_model(rows: Sequence[Recording], args: argparse.Namespace, show: Show) -> float:
    """Returns the percentage that is right."""
    config, chosen = options.offline(options.config_from(args)), rows[:: args.every]
    language = language_named(config.language)
    for row in rows:
        accuracy.expected_meaning(row)
    plot = tradeoff.plotter(args.plot) if args.plot else None
    grammar: dict[str, Any] = {}
    if args.dictation:
        config = dataclasses.replace(config, grammar=None, grammars={})
    elif args.word_loop:
        grammar["jsgf"] = accuracy.word_loop(rows, language)
    elif config.grammar is None and not any(row.text for row in rows):
        if not config.grammars:
            raise ManifestError("the rows have no texts to make a grammar of: give --grammar")
    elif config.grammar is None:
        grammar["phrases"] = accuracy.sentence_list(rows, language)
    groups: dict[str, list[accuracy.Scored]] = {}
    for recording, events in _recognised(chosen, config, grammar, args):
        scored = accuracy.score(events, recording, language)
        groups.setdefault(recording.columns.get((args.by or "").lower(), ""), []).append(scored)
        if args.errors and scored.outcome != "right":
            show(str(recording.audio), accuracy.describe_error(scored))
    for value in sorted(groups) if args.by else ():
        show(f"{args.by}={value}", accuracy.summarise(groups[value]))
    overall = accuracy.summarise([row for group in groups.values() for row in group])
    show("all", overall)
    if plot:
        plot(list(_sweep(chosen, config, grammar, args, show)), config.sensitivity)
    return overall["right"]


def _recognised(
    rows: Sequence[Recording], config: Config, grammar: dict[str, Any], args: argparse.Namespace
) -> Iterator[tuple[Recording, list[Event]]]:
    paths = [recording.audio for recording in rows]
    progress = FileProgress(paths)
    with open_parallel_map(len(paths), args.jobs, args.scheduler) as parallel_map, progress.bar:
        heard = transcribe_all(paths, config, parallel_map, progress, **grammar)
        for recording, events in zip(rows, map(list, heard), strict=True):
            progress.clear()
            yield recording, events


def _sweep(
    rows: Sequence[Recording],
    config: Config,
    grammar: dict[str, Any],
    args: argparse.Namespace,
    show: Show,
) -> Iterator[dict[str, float]]:
    """One run that accepts all it can is judged at each threshold."""
    language = language_named(config.language)
    named = {
        name: dataclasses.replace(each, sensitivity=None)
        if isinstance(each, GrammarConfig)
        else each
        for name, each in config.grammars.items()
    }
    lenient = dataclasses.replace(config, sensitivity=1.0, grammars=named)
    runs = [
        (row, [event for event in events if isinstance(event, Final)])
        for row, events in _recognised(rows, lenient, grammar, args)
    ]
    for level in tradeoff.SENSITIVITIES:
        figures = accuracy.summarise(
            [
                accuracy.score([f for f in finals if f.confidence >= 1 - level], row, language)
                for row, finals in runs
            ]
        )
        show(f"sensitivity={level}", {name: figures[name] for name in tradeoff.OUTCOMES})
        yield figures
