"""Both cepstral streams, each with a model for every known noise and SNR (Matsuda §2.3)."""

import dataclasses
import itertools
from collections.abc import Mapping

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm, Variant
from streamasr.acoustic.model_dir import hmm_from_arrays, variants_from_arrays
from streamasr.acoustic.noise.compensation import SNR_VARIANTS, NoiseModels
from streamasr.acoustic.noise.noise_gmm import NoiseGmm
from streamasr.acoustic.quantization import quantized
from streamasr.audio import RATE
from streamasr.training.data import augment
from streamasr.training.data.material import Material, TrainedStream
from streamasr.training.gmm import cepstral, retraining
from streamasr.training.gmm.bootstrap import Bootstrap
from streamasr.training.gmm.features import STREAMS, AugmentedFeatures, of_stream
from streamasr.training.gmm.known_noises import candidate_noises, choose_noises
from streamasr.training.workspace import Arrays, Workspace, on_every_core
from streamasr.util.arrays import Floats, Ints

_CLASSES = 80
_CLIPS_A_CONDITION = 100
# Each of silence's mixture weights keeps at least this fraction, because a real room makes other
# sounds than its one known noise.
_SILENCE_KEPT = 0.3


def train_cepstral_bank(
    train: Material,
    bootstrap: Bootstrap,
    workspace: Workspace,
    tracker: str,
    regress: bool,
    tying: tuple[Ints, Workspace] | None = None,
) -> tuple[dict[str, TrainedStream], Arrays]:
    """The trained streams, and the arrays of the known noises.

    `tying` replaces decision-tree tying. It comes with a workspace for the stages that depend on
    it.
    """

    def choose() -> Arrays:
        noises, speech_peak = choose_noises(train)
        return noises.arrays() | {"speech_peak": np.array(speech_peak, np.float32)}

    def tie() -> Arrays:
        return {"tied": bootstrap.tie(train.alignments, cepstral.STATES)}

    augmented = AugmentedFeatures(train, workspace, tracker)
    known, streams = workspace.stage("known-noises", choose), {}
    tied, workspace = tying or (workspace.stage("tying", tie)["tied"], workspace)
    for name in STREAMS:
        trainer = cepstral.CepstralTrainer(name, augmented, tied, workspace)
        streams[name] = trainer.train(f"{name}-{tracker}", regress)
    noise_models = workspace.stage(
        f"noise-models-{tracker}-{'regression' if regress else 'plain'}",
        lambda: _train_noise_models(streams, augmented, NoiseGmm.from_arrays(known)),
    )
    for name, stream in streams.items():
        noise_arrays = {
            key.split("/")[1]: part
            for key, part in noise_models.items()
            if key.startswith(f"{name}/")
        }
        streams[name] = dataclasses.replace(stream, further={"noise": noise_arrays})
    return streams, known


class _Retrainer:
    """Estimates one stream's shifts for each noise condition and class of Gaussians.

    They model what is left after the SNR variant, and for MFCC after PMC, has been applied.
    """

    def __init__(self, name: str, stream: TrainedStream, noises: NoiseGmm) -> None:
        self._name, self.hmm = name, hmm_from_arrays(stream.hmm, stream.scale)
        self._variants = variants_from_arrays(stream.variants)
        self._classes = retraining.cluster(self.hmm, _CLASSES)
        self._shape = (len(noises.names), len(SNR_VARIANTS), self._classes.max() + 1)
        self._fixed = {"classes": self._classes.astype(np.int16)}
        if name == "mfcc":
            self._fixed["channel"] = stream.frontend["prior"]
        zeros = np.zeros((*self._shape, self.hmm.gaussians.variances.shape[1]), np.float32)
        untrained = {"means": zeros, "log_variances": zeros, "log_weights": zeros[..., 0]}
        self._untrained = NoiseModels(self.hmm, noises, self._fixed | untrained)

    def retrain(self, noise: int, snr: str, rows: Floats, labels: Ints) -> Variant:
        model: MrHmm = self.hmm.varied(self._variants[snr])
        model = model.varied(self._untrained.variant(noise, snr))
        sums = retraining.residuals(model, of_stream(rows, self._name), labels)
        found = retraining.shifts(model, sums, self._classes)
        weights = np.log(_SILENCE_KEPT + (1 - _SILENCE_KEPT) * np.exp(found.log_weight_shift))
        weights[self.hmm.first_component[1] :] = 0
        return dataclasses.replace(found, log_weight_shift=weights)

    def arrays(self, variants: list[Variant]) -> Arrays:
        parts = zip(*(vars(variant).values() for variant in variants), strict=True)
        means, variances, weights = (np.reshape(part, (*self._shape, -1)) for part in parts)
        step = np.sqrt(np.median(self.hmm.gaussians.variances, axis=0)) / 8
        arrays = (
            self._fixed
            | quantized("means", means, step)
            | quantized("log_variances", variances, 0.1)
        )
        arrays |= quantized("log_weights", weights[..., 0], 0.05)
        return {f"{self._name}/{key}": array for key, array in arrays.items()}


def _train_noise_models(
    streams: Mapping[str, TrainedStream], augmented: AugmentedFeatures, noises: NoiseGmm
) -> Arrays:
    retrainers = [_Retrainer(name, stream, noises) for name, stream in streams.items()]
    recordings, tied = candidate_noises(augmented.train), retrainers[0].hmm.tied
    aligned = augmented.train.alignments.filled()

    def retrain(condition: tuple[int, str]) -> list[Variant]:
        noise, snr = condition
        random = np.random.default_rng([noise, int(SNR_VARIANTS[snr])])
        clips = random.choice(aligned, min(_CLIPS_A_CONDITION, 1 + len(aligned) // 10)).tolist()
        rows, labels = [], []
        for clip in clips:
            speech = augmented.speech(clip)[: 6 * RATE]  # many voices matter more than long clips
            sound, snr_db = recordings[noises.names[noise]], SNR_VARIANTS[snr] + random.normal(0, 2)
            features = augmented.features(augment.in_noise(speech, sound, snr_db, random))
            for tying in (tied, cepstral.loop_tying(tied)):
                states = augmented.clip_labels(clip, tying)[: len(features)]
                used = (states > 0) | (tying is tied)
                rows.append(features[used])
                labels.append(states[used])
        together = np.concatenate(rows), np.concatenate(labels)
        return [retrainer.retrain(noise, snr, *together) for retrainer in retrainers]

    conditions = list(itertools.product(range(len(noises.names)), SNR_VARIANTS))
    found = zip(*on_every_core(retrain, conditions, "noises"), strict=True)
    parts = (
        retrainer.arrays(list(variants))
        for retrainer, variants in zip(retrainers, found, strict=True)
    )
    return {key: array for part in parts for key, array in part.items()}
