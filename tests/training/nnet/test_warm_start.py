import numpy as np
import pytest

from streamasr.acoustic.model_dir import bundled_model
from streamasr.errors import ModelError
from streamasr.language.languages import ENGLISH, JAPANESE
from streamasr.training.nnet.warm_start import Start, linear_discriminant


def test_only_a_model_of_the_same_phones_gives_its_states():
    assert Start.read(bundled_model("en"), ENGLISH).hmm is not None
    assert Start.read(bundled_model("en"), JAPANESE).hmm is None


def test_each_network_has_its_own_seed_for_examples():
    first, again, other = (Start.read(bundled_model(name), ENGLISH) for name in ("en", "en", "ja"))
    assert first.seed == again.seed != other.seed


@pytest.mark.slow
def test_a_stored_model_is_loaded_as_it_was_saved():
    pytest.importorskip("torch")
    from streamasr.training.nnet.model import GaussianLayer, TorchEncoder

    start = Start.read(bundled_model("en"), ENGLISH)
    encoder, layer = TorchEncoder(start.network["stem"].shape[1]), GaussianLayer(start.hmm.states)
    encoder.load(start.network)
    layer.load(start.hmm.gaussians)
    for name, array in encoder.arrays().items():
        np.testing.assert_array_equal(array, start.network[name])
    for name, array in vars(layer.gaussians()).items():
        np.testing.assert_allclose(array, getattr(start.hmm.gaussians, name), rtol=1e-3, atol=1e-3)
    with pytest.raises(ModelError, match="another shape"):
        TorchEncoder(32).load(start.network)


@pytest.mark.slow
def test_a_checkpoint_with_the_old_parameter_names_loads():
    torch = pytest.importorskip("torch")
    from streamasr.training.nnet.model import TorchEncoder

    saved, loaded = (torch.nn.ModuleList([TorchEncoder(8)]) for _ in range(2))
    state = saved.state_dict()
    for new, old in {"depthwise": "taps", "up_proj": "widen", "down_proj": "narrow"}.items():
        state = {key.replace(new, old): tensor for key, tensor in state.items()}
    loaded.load_state_dict(state)
    torch.testing.assert_close(loaded.state_dict(), saved.state_dict())


def test_the_discriminant_gives_the_true_log_odds():
    random = np.random.default_rng(0)
    means, mixing = np.array([[5.0, 0.0], [6.0, 1.0]]), np.array([[1.0, 0.8], [0.0, 0.6]])
    labels = random.integers(2, size=40_000)
    features = means[labels] + random.normal(size=(len(labels), 2)) @ mixing
    weights, biases = linear_discriminant(features, labels, 2)
    distances = (((features[:50, None] - means) @ np.linalg.inv(mixing)) ** 2).sum(axis=2)
    odds = np.diff(features[:50] @ weights.T + biases)
    np.testing.assert_allclose(odds, -np.diff(distances) / 2, atol=0.1)


@pytest.mark.parametrize("shape", [(6, 18), (18, 6)])
@pytest.mark.parametrize("arithmetic", ["FLOAT32", "INTEGER"])
@pytest.mark.slow
def test_muon_steps_as_pytorch_s_own_does(shape, arithmetic):
    torch = pytest.importorskip("torch")
    from streamasr.training.nnet.arithmetic import Arithmetic
    from streamasr.training.nnet.muon import Muon

    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = (torch.nn.Parameter(start.clone()) for _ in range(2))
    optimisers = [
        Muon([ours], 0.05, Arithmetic[arithmetic]),
        torch.optim.Muon([theirs], weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
    ]
    for gradient in torch.randn(3, *shape):
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = 0.1
            optimiser.step()
    assert (ours - theirs).norm() < 0.05 * (theirs - start).norm()
