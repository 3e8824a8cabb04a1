"""A speaker's labelled sentences to a style model for each stream (Ijima and others, §2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.residuals import Residuals, residuals
from streamasr.acoustic.adaptation.style import StyleModel, StyleSpace
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.noise.compensation import SNR_VARIANTS
from streamasr.combine.rescorers.adapted_decoder import AdaptedDecoder, StyleAdapter
from streamasr.errors import ManifestError
from streamasr.frontend.pipeline import Frames
from streamasr.language.word_graph import WordGraph
from streamasr.training.adaptation import estimation
from streamasr.training.offline import plain_adapter

_ONE_STYLE = StyleSpace.one_axis_each(("speaker",))


@dataclass(frozen=True)
class Sample:
    frames: Frames
    words: WordGraph
    style: str


def _aligned_residuals(
    samples: Sequence[Sample], stream: str, aligner: AdaptedDecoder, density: MrHmm
) -> Residuals:
    paths = [
        (sample.frames[stream], aligner.states(sample.words, sample.frames[stream]))
        for sample in samples
    ]
    by_sample = [residuals(density, blocks, path) for blocks, path in paths if path is not None]
    if not by_sample:
        raise ManifestError(f"no {samples[0].style!r} recording fits its text: check the text")
    return Residuals.joined(by_sample)


def nearest_adapter(model: ModelFolder, stream: str, samples: Sequence[Sample]) -> StyleAdapter:
    """An adapter for the model variant (such as female or male) that fits the speaker best.

    That variant will win in recognition, so the profile must not learn its shift a second time.
    """
    base = model.hmm(stream)
    adapter = plain_adapter(model, base, style_store.read_classes(model, stream))
    if adapter.classes:
        return adapter
    aligner = adapter.unadapted
    paths = [
        (sample.frames[stream], aligner.states(sample.words, sample.frames[stream]))
        for sample in samples
    ]

    def misfit(hmm: MrHmm) -> float:
        by_sample = (residuals(hmm, blocks, path) for blocks, path in paths if path is not None)
        return sum(
            (part.errors**2 * part.precisions - np.log(part.precisions)).sum() for part in by_sample
        )

    names = set(model.variant_names(stream)) - SNR_VARIANTS.keys()
    choices = [base, *map(base.varied, model.variants(stream, base, names).values())]
    return plain_adapter(model, min(choices, key=misfit))


def enrol(
    adapter: StyleAdapter, stream: str, samples: Sequence[Sample], space: StyleSpace | None
) -> StyleModel:
    """With no `space`, a plain HMM is adapted on all the samples, whatever their styles."""
    density = adapter.density
    tuning = estimation.LEARNED if adapter.classes else estimation.CEPSTRAL
    rough = _aligned_residuals(samples, stream, adapter.unadapted, density)
    speaker = estimation.fit_styles(density, _ONE_STYLE, [rough], tuning)
    aligner = adapter.styled(speaker, _ONE_STYLE.centre)
    groups = (
        [[sample for sample in samples if sample.style == name] for name in space.names]
        if space
        else [samples]
    )
    by_style = [_aligned_residuals(group, stream, aligner, density) for group in groups]
    return estimation.fit_styles(density, space or _ONE_STYLE, by_style, tuning)
