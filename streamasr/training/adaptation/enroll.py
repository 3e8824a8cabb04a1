"""The whole of enrolment: a speaker's recordings in, a profile out."""

import os
import zipfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.style import StyleSpace
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.registry import open_models
from streamasr.config import Config
from streamasr.engine.bank.spec import decoder_specs
from streamasr.errors import ConfigError, ManifestError, ModelError
from streamasr.language.grammar.grammar import compile_phrases, read_list
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.adaptation import takes
from streamasr.training.adaptation.prompts import PROMPTS
from streamasr.training.adaptation.style_models import Sample, enrol, nearest_adapter
from streamasr.training.offline import ClipFrontEnd

MOST_STYLES = 16
_LARGEST_COORDINATE = 100.0

Styles = Mapping[str, Sequence[float]]  # each with its coordinates, or none


@dataclass(frozen=True)
class Enrolment:
    out: Path
    styles: Styles
    manifest: Path | None = None  # without one, the speaker is prompted and recorded live
    speaker: str | None = None
    prompts: Path | None = None


def style_space(styles: Styles) -> StyleSpace:
    """Each style has an axis of its own, unless all are given coordinates."""
    names, sizes = tuple(styles), {len(position) for position in styles.values()}
    if len(names) > MOST_STYLES:
        raise ConfigError(f"there are {len(names)} styles: give at most {MOST_STYLES}")
    if sizes == {0}:
        return StyleSpace.one_axis_each(names)
    if len(sizes) > 1 or max(sizes) > MOST_STYLES:
        raise ConfigError(
            f"the styles' coordinates do not match: give each the same number, up to {MOST_STYLES}"
        )
    coordinates = np.array(list(styles.values()), float)
    if not (abs(coordinates) <= _LARGEST_COORDINATE).all():
        raise ConfigError(
            f"a coordinate is out of range: use -{_LARGEST_COORDINATE:g} to {_LARGEST_COORDINATE:g}"
        )
    if len(np.unique(coordinates, axis=0)) < len(names):
        raise ConfigError("two styles have the same coordinates: give each its own")
    return StyleSpace(tuple(f"v{axis + 1}" for axis in range(max(sizes))), names, coordinates)


def _recordings(
    enrolment: Enrolment, config: Config, say: takes.Say
) -> tuple[StyleSpace, Iterable[takes.EnrolmentRecording]]:
    styles = {takes.style_name(name): position for name, position in enrolment.styles.items()}
    if enrolment.manifest is None:
        prompts = enrolment.prompts
        lines = read_list(prompts) if prompts else PROMPTS.get(config.language, ())
        if not (sentences := [line.strip() for line in lines if line.strip()]):
            raise ConfigError("there is nothing to prompt with: give --prompts a sentence a line")
        space = style_space(styles or {takes.ONLY_STYLE: ()})
        return space, takes.prompt_takes(space.names, sentences, config, say)
    rows = takes.enrolment_rows(enrolment.manifest, enrolment.speaker)
    found = dict.fromkeys(map(takes.style_of, rows), ())
    if absent := [name for name in styles if name not in found]:
        raise ManifestError(
            f"{enrolment.manifest} has no style {absent[0]!r}: use {', '.join(found)}"
        )
    rows = [row for row in rows if takes.style_of(row) in (styles or found)]
    return style_space(styles or found), takes.read_recordings(rows, config, say)


def _streams(model: ModelFolder, config: Config) -> list[str]:
    """Every stream that can be adapted, so that one profile serves every config."""
    for spec in decoder_specs(config.bank.decoders, open_models(model, config), model.path):
        style_store.read_classes(model, spec.stream)
    return [
        stream
        for stream in model.description.streams
        if stream != style_store.DISCRIMINATIVE or style_store.has_axes(model, stream)
    ]


def check_destination(out: Path) -> None:
    """Refuses a bad output path early, so that nobody records sentences in vain.

    The only kind of file that may be overwritten is an earlier profile.
    """
    if os.path.isdir(out) or not os.access(out.parent, os.W_OK | os.X_OK):  # noqa: PTH112
        raise ModelError(f"cannot write {out}: give --out a file in a folder that you can write to")
    if os.path.exists(out) and out.suffix != style_store.SUFFIX and not zipfile.is_zipfile(out):  # noqa: PTH110
        raise ModelError(f"{out} exists, and is no profile: give --out another name")


def enroll_speaker(enrolment: Enrolment, config: Config, say: takes.Say) -> str:
    """Writes the speaker's profile, and returns a line that describes it."""
    model = ModelFolder(config.model or bundled_model(config.language))
    streams = _streams(model, config)
    space, recordings = _recordings(enrolment, config, say)
    lexicon = Lexicon.load(model.path / "lexicon")
    lexicon = lexicon.with_file(config.lexicon) if config.lexicon else lexicon
    front_end = ClipFrontEnd(model, streams)
    samples = [
        Sample(
            front_end.frames(recording.samples),
            compile_phrases([recording.text], lexicon).graph,
            recording.style,
        )
        for recording in list(recordings)
    ]
    counts = Counter(sample.style for sample in samples)
    for name in space.names:
        of_style = f" of the style {name!r}" if len(space.names) > 1 else ""
        if not counts[name]:
            raise ManifestError(f"no recording{of_style} sounds like its text: check the text")
        if counts[name] < takes.SENTENCES_A_STYLE:
            say(f"Only {counts[name]}{of_style} could be used: give five or more.")
    styles = {
        stream: enrol(nearest_adapter(model, stream, samples), stream, samples, space)
        for stream in streams
    }
    style_store.write_speaker(enrolment.out, styles, model)
    listed = ", ".join(f"{name} {counts[name]}" for name in space.names)
    return f"Wrote {enrolment.out} (sentences: {listed}). Use it with --profile."
