"""A file's events as text, JSON lines, SubRip, WebVTT or NIST's CTM."""

import html
import itertools
import json
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath

from streamasr.cli.output.display import describe
from streamasr.events import Event, Final, Word

_LINE = 42  # characters; a cue has two lines
_CUE_SECONDS = 6.0
# SubRip has no escapes, so an invisible word joiner goes after whatever would begin markup.
_SUBRIP_MARKUP = re.compile(
    r"<(?=[\s/]*+[A-Za-z])|\{(?=[\\/A-Za-z])|\\(?=[Nnh])|--(?=>)|&(?=#?\w+;)"
)


def _finals(events: Iterable[Event]) -> Iterator[Final]:
    return (event for event in events if isinstance(event, Final))


def _summary(events: Iterable[Event]) -> Iterator[str]:
    lines = filter(None, map(describe, events))
    yield next(lines, "[no speech]")
    yield from lines


def _cues(events: Iterable[Event]) -> Iterator[tuple[float, float, list[str]]]:
    for final in _finals(events):
        gap = " " if " " in final.text else ""
        cues: list[list[Word]] = [[]]
        for word in final.words:
            extended = [*cues[-1], word]
            lines = textwrap.wrap(gap.join(w.word for w in extended), _LINE)
            if cues[-1] and (len(lines) > 2 or word.end - extended[0].start > _CUE_SECONDS):
                cues.append([])
            cues[-1].append(word)
        for cue in filter(None, cues):
            yield cue[0].start, cue[-1].end, textwrap.wrap(gap.join(w.word for w in cue), _LINE)


def _span(start: float, end: float, point: str) -> str:
    def clock(seconds: float) -> str:
        whole, milli = divmod(round(1000 * seconds), 1000)
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milli:03}"

    return f"{clock(start)} --> {clock(max(end, start + 0.001))}"


def _subrip(events: Iterable[Event]) -> Iterator[str]:
    for number, (start, end, lines) in enumerate(_cues(events), 1):
        escaped = (_SUBRIP_MARKUP.sub("\\g<0>\u2060", line) for line in lines)
        yield from (str(number), _span(start, end, ","), *escaped, "")


def _webvtt(events: Iterable[Event]) -> Iterator[str]:
    yield from ("WEBVTT", "")
    for start, end, lines in _cues(events):
        escaped = (html.escape(line, quote=False) for line in lines)
        yield from itertools.chain([_span(start, end, ".")], escaped, [""])


def _ctm(events: Iterable[Event]) -> Iterator[str]:
    for final in _finals(events):
        for word in final.words:
            name, text = (
                re.sub(r"\s", "_", field) for field in (PurePath(final.source).stem, word.word)
            )
            times = f"{word.start:.2f} {word.end - word.start:.2f}"
            yield f"{name} 1 {times} {text} {word.confidence:.2f}"


# Each format's suffix, and its lines.
FORMATS: dict[str, tuple[str, Callable[[Iterable[Event]], Iterator[str]]]] = {
    "summary": (".log", _summary),
    "text": (".txt", lambda events: (final.text for final in _finals(events))),
    "json": (".json", lambda events: (json.dumps(event.to_dict()) for event in events)),
    "srt": (".srt", _subrip),
    "vtt": (".vtt", _webvtt),
    "ctm": (".ctm", _ctm),
}
