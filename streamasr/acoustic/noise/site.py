"""The model's known noises, extended by the profile of the site where it runs."""

from pathlib import Path
from typing import Any, Final

import numpy as np

from streamasr.acoustic.adaptation.profile import Profile, read_profile
from streamasr.acoustic.gmm.mrhmm import MrHmm, Variant
from streamasr.acoustic.interface import SILENCE, NoiseWeights
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.noise.compensation import NoiseModels
from streamasr.acoustic.noise.noise_gmm import NoiseGmm
from streamasr.util.npz import require_kind

SITE: Final = "site"  # the kind of profile, and its name among the noises
_TRAINED = ("means", "log_variances", "log_weights")


class NoiseModelSet:
    """A site is one more known noise, and a change to the silence of each stream."""

    def __init__(self, model: ModelFolder, site: Path | None) -> None:
        self._model = model
        self._silences: dict[str, Any] = {}
        self._similar_noises: NoiseWeights = ()
        self.gmm: NoiseGmm | None = None
        self.default_weights: NoiseWeights = ()
        if model.has("noise", "gmm"):
            self.gmm = model.read("noise", "gmm", NoiseGmm.from_arrays)
            self.default_weights = self.gmm.even_weights()
        if site:
            read_profile(site, SITE, model, self._add_site)

    def _add_site(self, profile: Profile) -> None:
        for stream, arrays in profile.streams.items():
            require_kind("f", *arrays.values())
            shape = self._model.hmm(stream).state_gaussians(SILENCE).variances.shape
            self._silences[stream] = Variant(
                arrays["mean_shift"].reshape(shape),
                arrays["log_variance_shift"].reshape(shape),
                arrays["log_weight_shift"].reshape(shape[0]),
            )
        if known := self.gmm:
            notes = profile.notes
            self._similar_noises = tuple(
                (known.names.index(name), float(weight)) for name, weight in notes["like"].items()
            )
            added = {"names": [SITE], "means": [notes["mean"]], "variances": [notes["variance"]]}
            self.gmm = NoiseGmm.from_arrays(
                {
                    name: np.concatenate([array, added[name]], dtype=array.dtype)
                    for name, array in known.arrays().items()
                }
            )
            self.default_weights = ((len(known.names), 1.0),)

    def at_site(self, stream: str, hmm: MrHmm) -> MrHmm:
        if stream not in self._silences:
            return hmm
        rest = len(hmm.gaussians.log_weights) - hmm.first_component[1]
        parts = vars(self._silences[stream]).values()
        return hmm.varied(Variant(*(np.pad(p, [(0, rest), (0, 0)][: p.ndim]) for p in parts)))

    def noise_models(self, stream: str, base: MrHmm) -> NoiseModels | None:
        """The site has no trained shifts, so it interpolates those of similar known noises."""
        noises = self.gmm
        if noises is None or not self._model.has(stream, "noise"):
            return None

        def build(arrays: dict[str, Any]) -> NoiseModels:
            for name in _TRAINED if self._similar_noises else ():
                blend = sum(weight * arrays[name][noise] for noise, weight in self._similar_noises)
                arrays[name] = np.concatenate([arrays[name], [blend]])
            return NoiseModels(base, noises, arrays)

        return self._model.read(stream, "noise", build)
