"""The recordings that a speaker enrols with: from a manifest, or prompted for one by one."""

import dataclasses
import itertools
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.audio.sources.inputs import open_input
from streamasr.audio.sources.source import Block, Source
from streamasr.config import Config
from streamasr.engine.recognizer import Recognizer
from streamasr.errors import AudioError, GrammarError, ManifestError
from streamasr.events import Final, Rejected
from streamasr.manifest import Recording, in_split, read_manifests
from streamasr.util.arrays import Floats

SENTENCES_A_STYLE = 5
ONLY_STYLE = "speaker"
_MOST_RECORDINGS = 1000
# A speaker who needs a profile is recognised poorly without one, so the check must be lenient.
_LENIENT_SENSITIVITY = 0.99
_LONGEST_SECONDS = 120.0
_TIMEOUT_SECONDS = 30
_TRIES = 3
_PIECE = RATE // 25
_MARGIN_SECONDS = 0.4

Say = Callable[[str], None]


@dataclass(frozen=True)
class EnrolmentRecording:
    samples: Floats
    text: str
    style: str


def _checker(config: Config, text: str) -> Recognizer:
    """A recognizer that tells whether a known sentence was said."""
    lenient = dataclasses.replace(
        config,
        sensitivity=_LENIENT_SENSITIVITY,
        push_to_talk=False,
        profile=None,
        profiles=None,
        speaking_style="off",
        grammars={},
        bank=dataclasses.replace(config.bank, workers=0),
        endpoint=dataclasses.replace(config.endpoint, max_utterance=_LONGEST_SECONDS),
    )
    return Recognizer(phrases=[text], config=lenient)


def enrolment_rows(manifest: Path, speaker: str | None) -> list[Recording]:
    """Its `train` rows, or all of them if it has none."""
    rows = read_manifests([manifest])
    speakers = sorted({row.columns.get("speaker", "") for row in rows} - {""})
    listed = ", ".join(speakers[:5]) + (", ..." if len(speakers) > 5 else "")
    if speaker is not None:
        if speaker not in speakers:
            remedy = f"use one of {listed}" if speakers else "leave out --speaker"
            raise ManifestError(f"{manifest} has no speaker {speaker!r}: {remedy}")
        rows = [row for row in rows if row.columns.get("speaker") == speaker]
    elif len(speakers) > 1:
        raise ManifestError(f"{manifest} has several speakers: give --speaker, one of {listed}")
    rows = in_split(rows, "train") or rows
    if not 0 < len(rows) <= _MOST_RECORDINGS:
        raise ManifestError(
            f"{manifest} has {len(rows)} rows to enrol: give 1 to {_MOST_RECORDINGS}"
        )
    unlabelled = [row for row in rows if not row.columns.get("style")]
    if unlabelled and len(unlabelled) < len(rows):
        raise ManifestError(f"{manifest}: {unlabelled[0].audio.name} has no style: give it one")
    if wordless := [row for row in rows if not row.text]:
        raise ManifestError(f"{manifest}: {wordless[0].audio.name} has no text: give it one")
    return rows


def style_name(typed: str) -> str:
    """Normalises a style's name, so that case or spacing does not create a second style."""
    return " ".join(unicodedata.normalize("NFKC", typed).lower().split()).rstrip(".") or ONLY_STYLE


def style_of(row: Recording) -> str:
    return style_name(row.columns.get("style", ""))


def read_recordings(
    rows: Sequence[Recording], config: Config, say: Say
) -> Iterator[EnrolmentRecording]:
    """Reads the rows, leaving out any that does not match its text and would spoil the profile."""
    with _checker(config, rows[0].text) as checker:
        for row in rows:
            try:
                checker.set_grammar(phrases=[row.text])
            except GrammarError as error:
                raise ManifestError(f"the text of {row.audio}: {error}") from error
            samples, stream = read_audio(row.audio), checker.stream()
            events = stream.press() + stream.feed(samples) + stream.release()
            if any(isinstance(event, Final) for event in events):
                yield EnrolmentRecording(samples, row.text, style_of(row))
            else:
                say(f"Left out {row.audio}: it does not sound like its text.")


def prompt_takes(
    styles: Sequence[str], sentences: Sequence[str], config: Config, say: Say
) -> Iterator[EnrolmentRecording]:
    """Prompts for sentences in each style, and records them.

    Each style continues through the list where the last one stopped, to cover more phones.
    """
    with _checker(config, sentences[0]) as checker:
        checker.set_grammar(phrases=sentences)  # so that a bad one fails before anyone speaks
        with open_input(config.input) as source:
            pieces, texts = _pieces(source), itertools.cycle(sentences)
            for style, number in itertools.product(styles, range(1, SENTENCES_A_STYLE + 1)):
                manner = f"{style}, " if style != ONLY_STYLE else ""
                heading = f"[{manner}{number} of {SENTENCES_A_STYLE}]"
                yield EnrolmentRecording(*_prompt(checker, pieces, texts, heading, say), style)


def _prompt(
    checker: Recognizer, pieces: Iterator[Floats | None], texts: Iterator[str], head: str, say: Say
) -> tuple[Floats, str]:
    for text in itertools.islice(texts, 2):  # one sentence may just be hard to say
        checker.set_grammar(phrases=[text])
        say(f"{head} Say: {text}")
        for attempt in range(_TRIES):
            if attempt:
                say("That was not clear. Please say it again.")
            if (samples := _record(checker, pieces)) is not None:
                return samples, text
    raise AudioError("the sentences could not be made out: check with `streamasr doctor`")


def _pieces(source: Source) -> Iterator[Floats | None]:
    """The source's audio in short pieces, with None where the audio was interrupted.

    They are short so that the piece that ends one sentence holds nothing of the next.
    """
    for item in source:
        if isinstance(item, Block):
            yield from np.split(item.samples, range(_PIECE, len(item.samples), _PIECE))
        elif item.code == "device_lost":
            raise AudioError("the microphone was lost: plug it in, and enrol again")
        else:
            yield None


def _record(checker: Recognizer, pieces: Iterator[Floats | None]) -> Floats | None:
    """The next utterance's samples, or None if it is not the checker's sentence."""
    stream, recorded = checker.stream(), []
    for piece in itertools.chain(pieces, [np.zeros(0, np.float32)]):
        if piece is None:
            return None
        recorded.append(piece)
        for event in stream.feed(piece) if len(piece) else stream.finish():
            if isinstance(event, Final):
                times = max(0, event.start - _MARGIN_SECONDS), event.end + _MARGIN_SECONDS
                return np.concatenate(recorded)[round(times[0] * RATE) : round(times[1] * RATE)]
            if isinstance(event, Rejected):
                return None
        if stream.seconds > _TIMEOUT_SECONDS and stream.state != "speech":
            raise AudioError(
                f"no speech came for {_TIMEOUT_SECONDS} s: check with `streamasr doctor`"
            )
    raise AudioError("the input ended before the last sentence: give five for each style")
