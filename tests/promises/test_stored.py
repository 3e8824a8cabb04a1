"""What users stored with a release opens whole in every later one."""

import json
from pathlib import Path

import numpy as np
import pytest
import soxr

from streamasr import Recognizer, load_config
from streamasr.acoustic import model_dir
from streamasr.acoustic.adaptation import profile
from streamasr.acoustic.gmm.mrhmm import expand
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.noise.site import NoiseModelSet
from streamasr.audio import RATE
from streamasr.frontend.pitch import REGRESSORS
from streamasr.language.lexicon import lexicon
from streamasr.language.lm import ngrams
from streamasr.training.offline import ClipFrontEnd
from tests.support.accents import synthesised
from tests.support.clips import MENU, clip, hiss, spoken
from tests.support.hearing import finals, hear

STORED = Path(__file__).with_name("stored")


def results(*sentences, phrases=MENU, decoders=("learned/noisy,quiet",), **settings):
    config = load_config(bank={"workers": 0, "decoders": decoders}, **settings)
    with Recognizer(phrases=phrases, config=config) as recognizer:
        found = finals(hear(recognizer, spoken(*sentences)))
    assert [final.text for final in found] == list(sentences)
    return found


def test_each_format_version_has_a_fixture():
    versions = {
        "model-{}": model_dir.FORMAT_VERSION,
        "speaker-{}.profile": profile.FORMAT_VERSION,
        "site-{}.profile": profile.FORMAT_VERSION,
        "ngrams-{}.npz": ngrams._FORMAT,
    }
    wanted = {name.format(n + 1) for name, latest in versions.items() for n in range(latest)}
    assert wanted <= {path.name for path in STORED.iterdir()}
    lexicons = {json.loads(path.read_bytes())["format"] for path in STORED.rglob("lexicon.json")}
    assert lexicons == set(range(1, lexicon._FORMAT + 1))


@pytest.mark.parametrize(
    "stream", sorted(STORED.glob("model-*/*/hmm.npz")), ids=lambda path: "/".join(path.parts[-3:-1])
)
def test_each_stream_of_each_model_recognises(stream):
    model, decoders = stream.parents[1], [f"{stream.parent.name}/noisy,quiet"]
    found = results(*MENU, model=model, decoders=decoders)
    assert min(final.confidence for final in found) > 0.5
    assert lexicon.Lexicon.load(model / "lexicon").guess("blorf")


@pytest.mark.parametrize("path", sorted(STORED.glob("speaker-*")), ids=lambda path: path.name)
def test_a_speakers_profile_gives_its_styles(path):
    (final,) = results(MENU[0], model=STORED / "model-2", profile=path)
    assert (final.profile, set(final.style_vector)) == (path.stem, {"calm", "brisk"})


@pytest.mark.parametrize("path", sorted(STORED.glob("site-*")), ids=lambda path: path.name)
def test_a_sites_profile_changes_what_is_heard(path):
    (plain,), (sited,) = (results(MENU[0], model=STORED / "model-2", site=s) for s in (None, path))
    assert sited.confidence != plain.confidence


@pytest.mark.parametrize("path", sorted(STORED.glob("ngrams-*")), ids=lambda path: path.name)
def test_a_language_model_dictates(path):
    assert set(" ".join(MENU).split()) < set(ngrams.Ngrams.load(path).words)
    results(MENU[1], phrases=None, dictation={"language_model": path})


def test_a_config_with_its_grammars_and_lexicon():
    with Recognizer(config=load_config(STORED / "kiosk.toml")) as recognizer:
        (order,) = finals(hear(recognizer, spoken("two coffees please")))
        recognizer.set_grammar("confirm")
        (answer,) = finals(hear(recognizer, spoken("yes")))
    assert (order.text, order.intent, answer.text) == ("two Kaffees please", "order", "Yes")
    assert (order.slots, order.values) == ({"count": "two", "item": "coffee"}, {"count": 2})


def test_a_speakers_profile_for_the_first_bundled_model_still_tells_its_styles():
    config = load_config(bank={"workers": 0}, profile=STORED / "bundled-en" / "speaker.profile")
    with Recognizer(phrases=MENU, config=config) as recognizer:
        for style, speed in (("deep", 0.85), ("high", 1.18)):
            audio = soxr.resample(spoken("two coffees please"), RATE * speed, RATE)
            (final,) = finals(hear(recognizer, audio))
            assert (final.text, final.style) == ("two coffees please", style)


def test_a_speakers_profile_for_the_first_japanese_model_still_tells_its_styles():
    path, text = STORED / "bundled-ja" / "speaker.profile", "切符を二枚ください"
    config = load_config(language="ja", bank={"workers": 0}, profile=path)
    with Recognizer(phrases=[text, "キャンセル"], config=config) as recognizer:
        for style, speed in (("deep", 0.85), ("high", 1.18)):
            audio = soxr.resample(synthesised(text), RATE * speed, RATE)
            (final,) = finals(hear(recognizer, np.concatenate([audio, hiss(1)])))
            assert (final.text, final.style) == (text, style)


def test_a_sites_profile_for_the_first_bundled_model_still_favours_silence_in_its_noise():
    model = model_dir.ModelFolder(model_dir.bundled_model("en"))
    site, hmm = STORED / "bundled-en" / "site.profile", model.hmm("learned")
    change = NoiseModelSet(model, site).at_site("learned", hmm).gaussians.rows()
    change = (change - hmm.gaussians.rows())[SILENCE]

    def gain(audio):
        frames = np.concatenate(ClipFrontEnd(model, ["learned"]).frames(audio)["learned"])
        return np.median(expand(frames[:, :-REGRESSORS], frames[:, -REGRESSORS:]) @ change)

    assert gain(hiss(3, -35, seed=1)) > max(0, gain(clip("unrelated")))
    results(MENU[0], site=site)
