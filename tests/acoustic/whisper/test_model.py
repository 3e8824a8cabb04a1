"""Folders that are not a Whisper model, and clips and texts that it cannot take."""

import json
import shutil

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from streamasr import ModelError
from streamasr.acoustic.whisper.interface import Deadline
from streamasr.acoustic.whisper.layers import Linear
from streamasr.acoustic.whisper.store import open_whisper
from streamasr.acoustic.whisper.tokens import Tokens
from tests.support.clips import clip, hiss


@pytest.fixture(scope="module")
def whisper(whisper_folder):
    return open_whisper(whisper_folder, "en")


def cut_short(name):
    return lambda folder: (folder / name).write_bytes((folder / name).read_bytes()[:200])


def with_config(**changes):
    def change(folder):
        config = json.loads((folder / "config.json").read_text())
        (folder / "config.json").write_text(json.dumps(config | changes))

    return change


def with_weights(change):
    path = "model.safetensors"
    return lambda folder: save_file(change(load_file(folder / path)), folder / path)


@pytest.mark.parametrize(
    "damage",
    [
        *map(cut_short, ("config.json", "tokenizer.json", "model.safetensors")),
        lambda folder: (folder / "tokenizer.json").unlink(),
        with_config(model_type="wav2vec2"),
        with_config(d_model=48),
        with_config(decoder_layers=3),
        with_config(encoder_attention_heads=5),
        with_config(vocab_size="many"),
        with_weights(lambda arrays: {name: array * np.nan for name, array in arrays.items()}),
    ],
)
def test_a_damaged_folder_is_refused_in_one_line(whisper_folder, tmp_path, damage):
    damage(folder := shutil.copytree(whisper_folder, tmp_path / "copy"))
    with pytest.raises(ModelError, match=r"\A.*copy.*streamasr download accurate.*\Z"):
        open_whisper(folder, "en")


def test_half_precision_weights_give_nearly_the_same_score(whisper, whisper_folder, tmp_path):
    halve = with_weights(lambda arrays: {k: v.astype(np.float16) for k, v in arrays.items()})
    halve(folder := shutil.copytree(whisper_folder, tmp_path / "copy"))
    (half,), (full,) = (
        each.score(clip("two"), [["two"]], Deadline())
        for each in (open_whisper(folder, "en"), whisper)
    )
    assert half.total == pytest.approx(full.total, abs=0.05)


def test_the_microphones_gain_does_not_matter(whisper):
    (loud,), (quiet,), (other,) = (
        whisper.score(samples, [["two"]], Deadline())
        for samples in (clip("two"), clip("two") / 128, clip("cancel my order"))
    )
    assert quiet == loud != other


def test_what_is_too_long_is_not_scored(whisper):
    assert whisper.score(hiss(6.0), [["two"]], Deadline())
    assert whisper.score(hiss(6.1), [["two"]], Deadline()) is None
    assert whisper.transcribe(hiss(6.1), 5, Deadline()) is None
    assert whisper.score(hiss(1), [["two"], ["two " * 50]], Deadline()) is None


def test_work_stops_at_any_point_once_the_deadline_has_passed(whisper):
    class Countdown:
        def __init__(self, checks):
            self.left = checks

        def check(self):
            self.left -= 1
            Deadline(np.inf if self.left >= 0 else 0).check()

    whisper.score(hiss(1), [["two"]], whole := Countdown(1000))
    checks = 1000 - whole.left
    assert checks >= 7  # each layer, and the output
    for allowed in range(checks):
        with pytest.raises(TimeoutError):
            whisper.score(hiss(1), [["two"]], Countdown(allowed))


def test_a_phrase_cannot_pass_for_a_special_token(whisper_folder):
    tokens = Tokens(whisper_folder / "tokenizer.json", "en")
    assert max(tokens.of("<|endoftext|>")) < tokens.end


@pytest.mark.parametrize("inputs", [2, 512, 2048, 5120])
def test_the_largest_sums_do_not_overflow(inputs):
    layer = Linear.empty(17, inputs)
    layer.fill(0, np.ones((17, inputs), np.float32))
    np.testing.assert_allclose(layer(np.full((71, inputs), -3.0)), -3.0 * inputs, rtol=1e-3)


def test_a_sentence_has_its_score_on_silence_as_its_prior(whisper):
    silent, said = (
        whisper.score(samples, [["two", "2"], ["please"]], Deadline())
        for samples in (hiss(1) * 0, clip("two"))
    )
    assert [score.prior for score in said] == pytest.approx([score.total for score in silent])
    assert said[0].total != pytest.approx(said[0].prior)
