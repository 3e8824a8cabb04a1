"""A profile on disk: one small archive of what was learnt about a speaker or a site."""

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from streamasr.acoustic.adaptation.migration import PART_PREFIX, Migration
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.errors import ModelError
from streamasr.util.atomic import replacing
from streamasr.util.npz import DAMAGE, open_archive

Kind = Literal["speaker", "site"]
FORMAT_VERSION = 1
_HEADER = "header"
_GAUSSIANS = ("tied", "first_component", "log_weights", "regression", "variances")
_LARGEST = 64 << 20  # bytes, unpacked
_COMMANDS = {"speaker": "`streamasr enroll`", "site": "`streamasr enroll --site`"}
_FLAGS = {"speaker": "--profile", "site": "--site"}


@dataclass(frozen=True)
class Profile:
    kind: Kind
    streams: Mapping[str, Mapping[str, Any]]  # arrays, for each feature stream of the model
    notes: Mapping[str, Any] = field(default_factory=dict)  # anything that JSON can hold


def fingerprint(model: ModelFolder, stream: str) -> str:
    """A hash of a stream's front end and Gaussians, which ties a profile to its model.

    It is made from the CRCs in the zip directories, so no array has to be read.
    """
    members = []
    for part in ("frontend", "hmm"):
        path = model.path / stream / f"{part}.npz"
        try:
            with zipfile.ZipFile(path) as archive:
                sums = sorted((info.filename, info.CRC) for info in archive.infolist())
        except DAMAGE as error:
            raise ModelError(f"{path} cannot be read ({error}): install it again") from error
        members += [
            member for member in sums if part == "frontend" or member[0].startswith(_GAUSSIANS)
        ]
    return hashlib.sha256(repr(members).encode()).hexdigest()[:16]


def write_profile(path: Path, profile: Profile, model: ModelFolder) -> None:
    header = {
        "format": FORMAT_VERSION,
        "kind": profile.kind,
        "language": model.description.language,
        "model": {stream: fingerprint(model, stream) for stream in profile.streams},
        "notes": profile.notes,
    }
    arrays: dict[str, Any] = {_HEADER: np.array(json.dumps(header))}
    for stream, stream_arrays in profile.streams.items():
        arrays |= {f"{stream}/{name}": array for name, array in stream_arrays.items()}
    try:
        with replacing(path) as file:
            np.savez_compressed(file, **arrays)
    except OSError as error:
        raise ModelError(f"cannot write {path} ({error.strerror}): choose another path") from error


def read_profile[Built](
    path: Path, kind: Kind, model: ModelFolder, build: Callable[[Profile], Built]
) -> Built:
    """Floats come as float32. A ValueError or KeyError from `build` is reported as damage."""
    remedy = f"make one with {_COMMANDS[kind]}"
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a forbidden folder)
        raise ModelError(f"there is no profile at {path}: {remedy}")
    try:
        with open_archive(path, _LARGEST) as archive:
            header = dict(json.loads(str(archive[_HEADER])))
            _check(path, header, kind, model)
            migrations = {
                stream: _migration(path, kind, model, stream, str(made_with))
                for stream, made_with in dict(header["model"]).items()
            }
            streams: dict[str, dict[str, Any]] = {stream: {} for stream in header["model"]}
            for key in archive.keys() - {_HEADER}:
                stream, name = key.split("/", 1)
                streams[stream][name] = _finite(archive[key])
        for stream, migration in migrations.items():
            if migration and kind == "speaker":
                streams[stream] = migration.speaker(streams[stream])
            elif migration:
                streams[stream] = migration.site(streams[stream], model.hmm(stream))
        return build(Profile(kind, streams, dict(header["notes"])))
    except DAMAGE as error:
        raise ModelError(f"{path} is damaged, or no profile ({error}): {remedy}") from error


def _check(path: Path, header: Mapping[str, Any], kind: Kind, model: ModelFolder) -> None:
    if header["format"] != FORMAT_VERSION:
        raise ModelError(f"{path} has profile format {header['format']}: upgrade streamasr")
    if (found := header["kind"]) != kind:
        raise ModelError(f"{path} is a {found} profile: give it as {_FLAGS[found]}")
    if (language := header["language"]) != model.description.language:
        raise ModelError(f"{path} is a profile for {language!r}: set that language")


def _migration(
    path: Path, kind: Kind, model: ModelFolder, stream: str, made_with: str
) -> Migration | None:
    """None if the profile was made with this very stream."""
    if stream in model.description.streams:
        present, part = fingerprint(model, stream), f"{PART_PREFIX}{made_with}"
        if made_with == present:
            return None
        is_known = made_with.isalnum() and model.has(stream, part)
        if is_known and str(model.arrays(stream, part)["fits"]) == present:
            return model.read(stream, part, Migration.from_arrays)
    raise ModelError(
        f"{path} was made for another model than {model.path}: run {_COMMANDS[kind]} again"
    )


def _finite(array: Any) -> Any:
    if array.dtype.kind != "f":
        return array
    if not np.isfinite(array).all():
        raise ValueError("it holds NaN or infinity")
    return array.astype(np.float32)
