import re

import numba
import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features

from streamasr.acoustic.gmm.mrhmm import expand
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.frontend import linear
from streamasr.frontend.encoder import Encoder, EncoderStream, _apply, _multiply, _quantize
from streamasr.frontend.spectrum import clip_spans, power_spectra
from tests.support.clips import hiss


@pytest.mark.slow
def test_numba_and_pytorch_compute_the_same_scores():
    torch = pytest.importorskip("torch")
    from streamasr.training.nnet import model

    torch.manual_seed(0)
    torch_encoder, layer = model.TorchEncoder(24), model.GaussianLayer(7)
    for parameter in layer.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    rows, xi = torch.randn(1, 160, 65), torch.randn(74, 2)
    with torch.no_grad():
        features = torch_encoder(rows)[0]
        scores = (model.expand(features, xi) @ layer.rows().T).numpy()

    ours = EncoderStream(Encoder(torch_encoder.arrays())).push_rows(rows[0].numpy())
    assert np.std(ours - features.numpy()) < 0.02 * features.numpy().std()  # 8-bit weights
    densities = expand(features.numpy(), xi.numpy()) @ layer.gaussians().rows().T
    assert densities - densities.mean(axis=1, keepdims=True) == pytest.approx(scores, abs=1e-3)


def test_the_bundled_encoder_looks_at_most_150_ms_ahead():
    encoder = Encoder(ModelFolder(bundled_model("en")).arrays("learned", "frontend"))

    def features(samples):
        return EncoderStream(encoder).push(power_spectra(clip_spans(samples)))

    plain, reaches = hiss(2, -30), []
    for change in range(16000, 16640, 40):
        altered = plain.copy()
        altered[change:] = 0
        first = np.flatnonzero((features(altered) != features(plain)).any(axis=1))[0]
        reaches.append(change / 16000 - 0.02 * (first + 1))
    assert 0.1 < max(reaches) <= 0.15


@pytest.mark.parametrize("shape", [(1, 64, 48), (7, 33, 21), (11, 40, 208), (32, 1032, 16)])
def test_a_quantized_layer_equals_its_numpy_twin(shape):
    random = np.random.default_rng(0)
    frames, weights = random.normal(size=shape[:2]), random.normal(size=shape[1:])
    frames[0], weights[:, 0] = 1, 1  # the largest sum that there can be
    steps, bias = np.abs(weights).max(axis=0) / 127, random.normal(size=shape[2]).astype("f")
    out = np.empty(shape[::2], "f")
    _apply(_quantize(weights.astype("f")[None], bias), 0, frames.astype("f"), out, np.float32(0))
    twin = np.maximum(0, frames @ (np.rint(weights / steps) * steps) + bias)
    assert out == pytest.approx(twin, abs=0.05)


@pytest.mark.parametrize("density", [0, 0.1, 1])
@pytest.mark.parametrize("shape", [(1, 64, 64), (9, 96, 144), (32, 768, 256)])
def test_skipping_zeros_leaves_the_integer_sums_exact(shape, density):
    random = np.random.default_rng(0)
    frames = random.integers(-16383, 16384, shape[:2]) * (random.random(shape[:2]) < density)
    weights = random.integers(-127, 128, shape[1:])
    weights[0] = 127  # so that quantizing changes none
    sums = np.empty(shape[::2], np.int32)
    _multiply(frames.astype(np.int16), _quantize(weights.astype("f")[None]).panels[0], sums)
    np.testing.assert_array_equal(sums, frames @ weights)


@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="it names AVX2's instructions")
@pytest.mark.slow
def test_the_inner_loops_are_vector_instructions():
    def assembly(kernel, *arguments):
        fresh = numba.njit(kernel.py_func)  # a cached kernel keeps no assembly
        fresh(*arguments)
        return next(iter(fresh.inspect_asm().values()))

    rows = np.ones((4, 32), "f")
    integers = assembly(
        _apply, _quantize(np.ones((1, 32, 32), "f")), 0, rows, rows.copy(), np.float32(0)
    )
    assert re.search(r"vp(maddwd|dpwssd).*[yz]mm", integers)
    floats = assembly(linear._product, rows, np.ones((1, 32, 32), "f"), rows.copy())
    assert re.search(r"vfmadd\d+ps.*[yz]mm", floats)
