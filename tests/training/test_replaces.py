import numpy as np
import pytest

from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.errors import ModelError
from streamasr.language.languages import JAPANESE
from streamasr.training.adaptation.migration import keep_states
from streamasr.training.nnet.warm_start import Start
from streamasr.training.workspace import Workspace


def test_a_network_from_another_language_takes_the_replaced_model_s_states(tmp_path):
    workspace, replaced = Workspace(tmp_path), bundled_model("ja")
    keep_states(replaced, JAPANESE, Start.read(bundled_model("en"), JAPANESE), workspace)
    tied = ModelFolder(replaced).hmm("learned").tied
    np.testing.assert_array_equal(workspace.load("half-phones")["tied"], tied)
    workspace.save("half-phones", {"tied": tied + 1})
    with pytest.raises(ModelError, match="another --work"):
        keep_states(replaced, JAPANESE, None, workspace)


def test_a_model_of_another_language_cannot_be_replaced(tmp_path):
    with pytest.raises(ModelError, match="no network for this language"):
        keep_states(bundled_model("en"), JAPANESE, None, Workspace(tmp_path))
