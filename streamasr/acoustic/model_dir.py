"""A model on disk: `model.json`, a lexicon, and archives of arrays for each feature stream."""

import dataclasses
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from streamasr.acoustic.description import Description
from streamasr.acoustic.gmm.covariance import check_correlations
from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm, Variant
from streamasr.acoustic.quantization import dequantized, quantized
from streamasr.errors import ModelError
from streamasr.util.arrays import Floats
from streamasr.util.atomic import replacing
from streamasr.util.npz import DAMAGE, open_archive, require_kind

FORMAT_VERSION = 3  # 1 has no quantised arrays, and 2 stores no search weights or margins
_DESCRIPTION = "model.json"
_MAX_LOG_SHIFT = 30  # far beyond any trained one, and short of overflow
SMALL_NETWORK = "frontend-small"  # gives nearly the features of the `frontend` beside it
GENERAL_NGRAMS = "general.npz"
BUNDLED = Path(__file__).parents[1] / "models"


def bundled_model(language: str) -> Path:
    known = sorted(path.parent.name for path in BUNDLED.glob(f"*/{_DESCRIPTION}"))
    if language not in known:
        raise ModelError(f"there is no model for language {language!r}: use {' or '.join(known)}")
    return BUNDLED / language


def bundled_ngrams(language: str, name: str = "ngrams.npz") -> Path | None:
    """A language model, by default that for dictation. It serves any acoustic model."""
    path = BUNDLED / language / "dictation" / name
    return path if path.exists() else None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise ModelError(f"{path} is missing: give a folder made by `streamasr train`") from None
    except DAMAGE as error:
        raise ModelError(f"{path} is damaged ({error}): copy or install it again") from error


class ModelFolder:
    """Reads only what is asked for, so a worker never loads the encoder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _reading(path / _DESCRIPTION):
            fields = dict(json.loads((path / _DESCRIPTION).read_text("utf-8")))
            if (version := fields.pop("format")) not in range(1, FORMAT_VERSION + 1):
                raise ModelError(f"{path} has model format {version}: upgrade streamasr")
            self.description = Description.from_json(fields)

    def has(self, stream: str, part: str) -> bool:
        return (self.path / stream / f"{part}.npz").exists()

    def arrays(self, stream: str, part: str) -> dict[str, Any]:
        return self.read(stream, part, dict)

    def read[Built](
        self, stream: str, part: str, build: Callable[[dict[str, Any]], Built]
    ) -> Built:
        """A ValueError or KeyError from `build` is reported as damage to the file."""
        path = self.path / stream / f"{part}.npz"
        with _reading(path), open_archive(path) as archive:
            return build(dequantized(archive))

    def hmm(self, stream: str) -> MrHmm:
        scale, phones = self.description.streams[stream].scale, len(self.description.phones)
        return self.read(
            stream, "hmm", lambda arrays: _checked(hmm_from_arrays(arrays, scale), phones)
        )

    def variants(
        self, stream: str, base: MrHmm, names: Collection[str] | None = None
    ) -> dict[str, Variant]:
        """The variants with these names, or all of them."""
        path = self.path / stream / "variants.npz"
        with _reading(path), open_archive(path) as archive:
            keys = [key for key in archive if names is None or key.split(".")[0] in names]
            variants = variants_from_arrays({key: archive[key] for key in keys})
            for variant in variants.values():
                _check_variant(variant, base.gaussians)
            return variants

    def variant_names(self, stream: str) -> list[str]:
        path = self.path / stream / "variants.npz"
        with _reading(path), open_archive(path) as archive:
            return list(dict.fromkeys(key.split(".")[0] for key in archive))


def _checked(hmm: MrHmm, phones: int) -> MrHmm:
    """Validate shapes and indices on loading, because the kernels do not check bounds."""
    first, gaussians = hmm.first_component, hmm.gaussians
    require_kind("i", hmm.tied, hmm.loop_slot, first)
    require_kind("f", hmm.stay_cost, hmm.leave_cost, hmm.phone_trigram, *vars(gaussians).values())
    if not (
        hmm.tied.shape[:3] == (phones,) * 3
        and 0 <= hmm.tied.min() <= hmm.tied.max() < hmm.states
        and len(first) - 1 == len(hmm.leave_cost) == len(hmm.loop_slot) == hmm.states
        and 0 <= hmm.loop_slot.max() < phones * hmm.tied.shape[3]
        and hmm.phone_trigram.shape in ((0, 0, 0), (phones,) * 3)
        and first[0] == 0
        and (np.diff(first) > 0).all()
        and first[-1] == len(gaussians.log_weights) == len(gaussians.regression)
        and gaussians.variances.shape == gaussians.regression.shape[::2]
        and 1e-12 < gaussians.variances.min() <= gaussians.variances.max() < 1e12
    ):
        raise ValueError("its arrays do not fit together")
    check_correlations(hmm.correlations, gaussians.variances)
    return hmm


def _check_variant(variant: Variant, base: Gaussians) -> None:
    require_kind("f", *vars(variant).values())
    if not (
        variant.mean_shift.shape == variant.log_variance_shift.shape == base.variances.shape
        and variant.log_weight_shift.shape == base.log_weights.shape
        and abs(variant.log_variance_shift).max() < _MAX_LOG_SHIFT
    ):
        raise ValueError("its arrays do not fit together")


def hmm_to_arrays(hmm: MrHmm) -> dict[str, Any]:
    arrays = {field.name: getattr(hmm, field.name) for field in dataclasses.fields(hmm)}
    arrays |= {**vars(hmm.gaussians), "tied": hmm.tied.astype(np.int16)}
    del arrays["gaussians"], arrays["scale"]
    return arrays


def trigram_to_arrays(trigram: Floats) -> dict[str, Any]:
    """The phone trigram's arrays, to be stored in the same archive as the HMM's."""
    return quantized("phone_trigram", trigram + np.float32(1e-7), 0.15, log=True)


def hmm_from_arrays(arrays: Mapping[str, Any], scale: float) -> MrHmm:
    rest = dequantized(arrays)
    parts = {field.name: rest.pop(field.name) for field in dataclasses.fields(Gaussians)}
    return MrHmm(gaussians=Gaussians(**parts), scale=scale, **rest)


def variants_to_arrays(variants: Mapping[str, Variant]) -> dict[str, Any]:
    return {
        f"{name}.{part}": shift.astype(np.float16 if shift.ndim > 1 else np.float32)
        for name, variant in variants.items()
        for part, shift in vars(variant).items()
    }


def variants_from_arrays(arrays: Mapping[str, Any]) -> dict[str, Variant]:
    parts: dict[str, dict[str, Any]] = {}
    for key, shift in dequantized(arrays).items():
        name, part = key.split(".")
        parts.setdefault(name, {})[part] = shift
    return {name: Variant(**shifts) for name, shifts in parts.items()}


def write_arrays(folder: Path, stream: str, part: str, arrays: Mapping[str, Any]) -> None:
    (folder / stream).mkdir(parents=True, exist_ok=True)
    with replacing(folder / stream / f"{part}.npz") as file:
        np.savez_compressed(file, **arrays)


def write_description(folder: Path, description: Description) -> None:
    fields = {"format": FORMAT_VERSION, **dataclasses.asdict(description)}
    with replacing(folder / _DESCRIPTION) as file:
        file.write((json.dumps(fields, indent=1, ensure_ascii=False) + "\n").encode())
