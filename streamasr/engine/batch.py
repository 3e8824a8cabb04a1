"""Many files, one after another or spread over a pool. Either way, their events are the same."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from streamasr.config import Config
from streamasr.engine.recognizer import Recognizer
from streamasr.errors import AudioError
from streamasr.events import Event, Run, Speech
from streamasr.util.parallel import ParallelMap, PerThread

Progress = Callable[[int, float], None]  # a file's number, and the seconds of it that are done


def transcribe_all(
    paths: Sequence[str | Path],
    config: Config,
    parallel_map: ParallelMap | None,
    progress: Progress = lambda *_: None,
    **grammar: Any,
) -> Iterator[Iterator[Event]]:
    """Each file's events, which may end in an `AudioError`. Read them before the next file's."""
    if parallel_map is None:
        with Recognizer(config=config, **grammar) as recognizer:
            for number, path in enumerate(paths):
                yield recognizer.transcribe(path, progress=functools.partial(progress, number))
        return
    alone = dataclasses.replace(_absolute(config), bank=dataclasses.replace(config.bank, workers=0))
    recognizers = PerThread(functools.partial(Recognizer, config=alone, **grammar))
    results = parallel_map(
        functools.partial(_events, recognizers), list(map(os.path.abspath, paths))
    )
    run = Run()
    for number, (path, (events, fault)) in enumerate(zip(paths, results, strict=True)):
        progress(number, 0.0)
        yield _renumbered(events, fault, os.fspath(path), run)


def _absolute(value: Any) -> Any:
    """Another process has another working folder."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.replace(value, **_absolute(vars(value)))
    if isinstance(value, dict):
        return {key: _absolute(item) for key, item in value.items()}
    return value.absolute() if isinstance(value, Path) else value


def _events(recognizers: PerThread[Recognizer], path: str) -> tuple[list[Event], str]:
    events: list[Event] = []
    try:
        events.extend(recognizers.get().transcribe(path))
    except AudioError as error:
        return events, str(error)
    return events, ""


def _renumbered(events: Sequence[Event], fault: str, source: str, run: Run) -> Iterator[Event]:
    utterance = 0
    for event in events:
        fields = {k: v for k, v in vars(event).items() if k not in ("run", "seq", "time", "source")}
        utterance = run.next_utterance() if isinstance(event, Speech) else utterance
        if "utterance" in fields:
            fields["utterance"] = utterance
        yield run.event(type(event), source, **fields)
    if fault:
        raise AudioError(fault.replace(os.path.abspath(source), source))  # noqa: PTH100
