"""The MR-HMM as an `AcousticModel`, with its variants, noise adaptation and site profile."""

import functools
from collections.abc import Collection, Sequence
from typing import Any

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.gmm.scorer import MrHmmScorer
from streamasr.acoustic.interface import (
    AcousticModel,
    HmmTopology,
    NoiseWeights,
    Scorer,
    Variants,
)
from streamasr.acoustic.model_dir import SMALL_NETWORK, ModelFolder
from streamasr.acoustic.noise.compensation import SNR_VARIANTS, MixedScorer, Shifts, backed_off
from streamasr.acoustic.noise.noise_gmm import MOST_MIXED
from streamasr.acoustic.noise.site import NoiseModelSet
from streamasr.config import Config
from streamasr.frontend.pipeline import FeatureType, feature_type

# So that `quiet` and `noisy` also work with a stream whose variants are named by SNR.
_NEAREST_SNR = {"quiet": "clean", "noisy": "10db"}
# Cached scorers for each variant: one for the gating decoder's noise weights, and one for the
# bank's. An open utterance holds a reference to its scorer, so eviction is safe.
_CACHED_NOISE_WEIGHTS = 2


class MrHmmModel(AcousticModel):
    def __init__(self, folder: ModelFolder, stream: str, config: Config) -> None:
        self._folder, self._stream = folder, stream
        self._site, self._noise_adaptation = config.site, config.bank.noise_adaptation
        self._prefers_small = config.frontend.network == "small"
        self._variant_names: Sequence[str] | None = None

    def load_feature_type(self) -> FeatureType:
        def checked(arrays: dict[str, Any]) -> FeatureType:
            features = feature_type(self._stream, arrays)
            if features.dimensions != dimensions:
                raise ValueError("its features are not those of the HMM beside it")
            return features

        dimensions = self._folder.hmm(self._stream).gaussians.variances.shape[1]
        is_small = self._prefers_small and self._folder.has(self._stream, SMALL_NETWORK)
        return self._folder.read(self._stream, SMALL_NETWORK if is_small else "frontend", checked)

    def load_topology(self) -> HmmTopology:
        return self._folder.hmm(self._stream).topology

    def load_scorers(self, wanted: Collection[Variants]) -> MrHmmScorers:
        folder, stream = self._folder, self._stream
        base, noises = folder.hmm(stream), NoiseModelSet(folder, self._site)
        stored = folder.variants(stream, base, {name for names in wanted for name in names})
        noise_models = noises.noise_models(stream, base)
        shifts_at = functools.cache(noise_models.shifts) if noise_models else None
        hmms, shifts = {}, {}
        for variants in wanted:
            hmms[variants] = noises.at_site(stream, base)
            for name in variants:
                hmms[variants] = hmms[variants].varied(stored[name])
                if shifts_at and name in SNR_VARIANTS:
                    shifts[variants] = shifts_at(name)
        return MrHmmScorers(hmms, shifts, merge=self._noise_adaptation != "mixed")

    def variant_names(self) -> Sequence[str]:
        if self._variant_names is None:
            self._variant_names = self._folder.variant_names(self._stream)
        return self._variant_names

    def resolve_variant(self, name: str) -> str:
        known, nearest = self.variant_names(), _NEAREST_SNR.get(name, name)
        return nearest if name not in known and nearest in known else name

    def adapts_to_noise(self, variants: Variants) -> bool:
        return self._noise_adaptation != "off" and any(name in SNR_VARIANTS for name in variants)


class MrHmmScorers:
    """A `ScorerSource`: gives the scorer for a set of variants and noise weights."""

    def __init__(
        self, hmms: dict[Variants, MrHmm], shifts: dict[Variants, Shifts], merge: bool
    ) -> None:
        self.hmms, self._shifts, self._merge = hmms, shifts, merge
        self._fixed = {key: MrHmmScorer(hmm) for key, hmm in hmms.items() if key not in shifts}
        self._in_noise = functools.lru_cache(_CACHED_NOISE_WEIGHTS * len(shifts))(
            lambda variants, noise: self.with_hmm(variants, noise, hmms[variants])
        )

    def __call__(self, variants: Variants, noise: NoiseWeights) -> Scorer:
        return self._fixed.get(variants) or self._in_noise(variants, noise)

    def with_hmm(self, variants: Variants, noise: NoiseWeights, hmm: MrHmm) -> Scorer:
        """The same noise compensation, over Gaussians whose means were adapted."""
        if (shifts := self._shifts.get(variants)) is None:
            return MrHmmScorer(hmm)
        if self._merge and len(noise) <= MOST_MIXED:
            noise = backed_off(noise, shifts)
        return MixedScorer(hmm, shifts, noise, self._merge)
