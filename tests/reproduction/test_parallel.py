"""How the parallel-decoding experiment counts errors, and takes its models apart."""

from unittest import mock

import numpy as np
import pytest

from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.noise.pmc import Pmc
from streamasr.acoustic.noise.site import NoiseModelSet
from streamasr.events import Final, Word
from streamasr.reproduction.parallel.ablation import without_trained_shifts
from streamasr.reproduction.parallel.noisy_clips import counted


def test_a_word_in_the_noise_before_the_speech_is_an_error():
    early, spoken = Word("up", 0.1, 0.4, 1.0), Word("go", 1.2, 1.5, 1.0)
    finals = [mock.Mock(Final, words=(word,)) for word in (early, spoken)]
    assert counted(finals, "GO") == (1, 1, False)
    assert counted([], "GO ON") == (2, 0, True)


@pytest.mark.parametrize("keeps_pmc", [False, True])
def test_without_trained_shifts_speech_moves_by_pmc_or_not_at_all(tmp_path, keeps_pmc):
    model = ModelFolder(bundled_model("en"))
    base, channel = model.hmm("mfcc"), model.arrays("mfcc", "noise")["channel"]
    noises = NoiseModelSet(ModelFolder(without_trained_shifts(model, tmp_path, keeps_pmc)), None)
    found = noises.noise_models("mfcc", base).variant(3, "10db").mean_shift
    by_pmc, _ = Pmc(base.gaussians, channel).shifts(
        noises.gmm.means[3], noises.gmm.variances[3], 10.0
    )
    by_pmc[: base.first_component[1]] = 0
    np.testing.assert_array_equal(found, by_pmc * keeps_pmc)
