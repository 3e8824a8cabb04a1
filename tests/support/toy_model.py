"""An acoustic model that is no MR-HMM and has no weights: each of its phones is a pure tone."""

import json

import numpy as np

from streamasr.acoustic.interface import AcousticModel, HmmTopology, Scorer
from streamasr.acoustic.model_dir import FORMAT_VERSION, bundled_model
from streamasr.audio import RATE
from streamasr.frontend.pipeline import BLOCK_FRAMES, FeatureType
from streamasr.language.lexicon.lexicon import Lexicon

PHONES = json.loads((bundled_model("en") / "model.json").read_bytes())["phones"]
_FFT_SIZE = 512
_BINS = 16 + 5 * np.arange(len(PHONES) - 1)  # of each phone but silence


class _ToneLevels:
    def push(self, power):
        return power[:, _BINS]


class _ToneScorer(Scorer):
    """A phone scores by its share of the energy, and silence by the share of a fixed floor."""

    def score(self, frames, pdf_ids, scores):
        energies = np.insert(frames[:, : self.feature_dimension], 0, 1e-4, axis=1)
        scores[:, pdf_ids] = np.log(energies / energies.sum(axis=1, keepdims=True) + 1e-3)[
            :, pdf_ids
        ]


class ToneModel(AcousticModel):
    def __init__(self, folder, stream, config):
        pass

    def load_feature_type(self):
        return FeatureType(_ToneLevels, BLOCK_FRAMES, delay=0, dimensions=len(_BINS))

    def load_topology(self):
        """One state for each phone, whatever its neighbours."""
        phones, costs = np.arange(len(PHONES), dtype=np.int32), np.zeros(len(PHONES), np.float32)
        tied = np.broadcast_to(phones[:, None, None], (len(PHONES),) * 3 + (1,))
        return HmmTopology(tied, costs, costs, loop_slot=phones)

    def load_scorers(self, wanted):
        scorer = _ToneScorer(self.load_topology(), len(_BINS))
        return lambda variants, noise: scorer


def write_tone_model(folder):
    """It is confident where the sentence's states score as well as any state."""
    confidence = {"result": {"bias": 4.0, "gap": -8.0, "aside": -8.0}, "word": {"bias": 0.0}}
    stream = {"model_type": "tones", "scale": 1.0, "filler_cost": 1.0, "confidence": confidence}
    description = {"format": FORMAT_VERSION, "language": "en", "phones": PHONES, "vowels": []}
    description |= {"f0_tracker": "lag-window", "streams": {"tones": stream}, "data": []}
    (folder / "model.json").write_text(json.dumps(description))
    (folder / "lexicon").symlink_to(bundled_model("en") / "lexicon")


def tones(sentence):
    """Each phone for 0.1 s, with 0.5 s of silence before and 2 s after."""
    lexicon = Lexicon.load(bundled_model("en") / "lexicon")
    phones = [PHONES.index(p) for word in sentence.split() for p in lexicon.pronounce(word)[0]]
    cycles = np.cumsum(_BINS[np.array(phones) - 1].repeat(RATE // 10) / _FFT_SIZE)
    return np.pad(0.3 * np.sin(2 * np.pi * cycles), (RATE // 2, 2 * RATE)).astype(np.float32)
