"""Pitch accent as a user meets it. The speech is synthetic, so this says nothing of accuracy."""

import json
import shutil

import numpy as np
import pytest
import soundfile

import streamasr
from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.cli import main
from streamasr.events import event_from_dict
from tests.support.accents import synthesised

HOMOPHONES = ["雨", "飴", "箸を使う", "橋を使う"]


def recognizer_with(model=None, phrases=HOMOPHONES, **prosody):
    config = streamasr.load_config(
        None, language="ja", model=model, bank={"workers": 0}, prosody=prosody
    )
    return streamasr.Recognizer(phrases=phrases, config=config, sensitivity=1.0)


def final_of(recognizer, text):
    stream = recognizer.stream()
    events = stream.feed(np.zeros(RATE, np.float32)) + stream.feed(synthesised(text))
    (final,) = (event for event in events + stream.finish() if isinstance(event, streamasr.Final))
    return final


@pytest.fixture(scope="module")
def recognizer():
    with recognizer_with() as running:
        yield running


@pytest.mark.parametrize("text", HOMOPHONES)
def test_homophones_are_told_apart(recognizer, text):
    assert final_of(recognizer, text).text == text


def test_a_result_carries_its_contour_and_survives_json(recognizer):
    final = final_of(recognizer, "雨")
    (phrase,) = final.prosody.phrases
    assert (phrase.text, phrase.morae) == ("雨", ("ア", "メ"))
    assert (phrase.accents, phrase.heard) == ((1,), 1)
    assert phrase.start == pytest.approx(final.start, abs=0.002)
    assert len(phrase.f0) == len(phrase.template) == round(100 * (final.end - final.start))
    f0, template = np.array([phrase.f0, phrase.template])[:, np.nonzero(phrase.f0)[0]]
    assert abs(np.log(f0 / template).mean()) < 0.05, "it is drawn at the voice's height"
    assert np.corrcoef(f0, template)[0, 1] > 0.5
    assert 0 < final.prosody.alpha < 1
    assert event_from_dict(json.loads(json.dumps(final.to_dict()))) == final


@pytest.mark.parametrize(
    ("settings", "answers"),
    [
        ({"enabled": False}, 1),
        ({"limits": [-99, -98], "contour": False}, 1),
        ({"score": "distance", "alpha": 0.9, "two_best": True, "contour": False}, 2),
    ],
)
def test_settings_decide_whether_accent_counts(settings, answers):
    with recognizer_with(**settings) as recognizer:
        finals = [final_of(recognizer, text) for text in HOMOPHONES[:2]]
    assert len({final.text for final in finals}) == answers
    assert finals[0].prosody is None


def test_templates_are_trained_for_a_dialect_with_the_accents_swapped(tmp_path):
    rows = ["audio,text"]
    for number, (sound, text) in enumerate([("雨", "飴"), ("飴", "雨")] * 12):
        soundfile.write(tmp_path / f"{number}.wav", synthesised(sound), RATE)
        rows.append(f"{number}.wav,{text}")
    (tmp_path / "words.csv").write_text("\n".join(rows), "utf-8")
    command = ["train", str(tmp_path / "words.csv"), "--out", str(tmp_path / "model")]
    assert main([*command, "--prosody-for", "en"]) == 2
    assert main([*command, "--prosody-for", "ja"]) == 0
    with recognizer_with(tmp_path / "model") as recognizer:
        assert final_of(recognizer, "雨").text == "飴"


def test_damaged_templates_are_named(tmp_path):
    model = shutil.copytree(bundled_model("ja"), tmp_path / "model")
    arrays = {"commands": np.ones((8, 5)), "keys": np.array(["a"]), "counts": np.ones((1, 7))}
    np.savez(model / "prosody" / "templates.npz", **arrays)
    with pytest.raises(streamasr.ModelError, match=r"templates\.npz is damaged"):
        recognizer_with(model)
