"""A model or profile with any one part damaged either runs, or is refused as it loads."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr import ConfigError, GrammarError, ModelError, Recognizer, load_config
from streamasr.acoustic import model_dir
from streamasr.combine.confidence.features import FEATURE_NAMES
from tests.support import ROOT, damage
from tests.support.clips import hiss, spoken
from tests.support.hearing import hear

STORED = ROOT / "tests" / "promises" / "stored"
DAMAGES = [
    each
    for each in damage.every_damage(STORED)
    if not each[0].startswith(("model-1", "model-2/dmfcc", "model-3", "ngrams"))
    or each[0] == "model-3/model.json"
]
LEARNED = ("streams", "learned")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Gives a recognizer that uses the damaged file."""
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("damaged") / "stored")

    def start_damaged(name, place, how):
        is_cepstral = "mfcc" in f"{name}{place}" or "noise" in name
        bank = {"workers": 0, "decoders": ["mfcc/female/10db" if is_cepstral else "learned/quiet"]}
        profiles = {"site": "site-1.profile", "profile": "speaker-1.profile"}
        chosen = {key: folder / name for key, file in profiles.items() if file == name}
        damage.apply(folder, name, place, how)
        try:
            model = folder / ("model-3" if name.startswith("model-3") else "model-2")
            config = load_config(model=model, bank=bank, sensitivity=1, **chosen)
            return Recognizer(phrases=["cancel my order", "blorf"], config=config)
        finally:
            shutil.copy(STORED / name, folder / name)

    return start_damaged


@settings(max_examples=50)
@given(st.sampled_from(DAMAGES))
@pytest.mark.slow
def test_any_damage(start, each):
    try:
        recognizer = start(*each)
    except (ModelError, ConfigError, GrammarError) as error:
        assert "\n" not in str(error)
        return
    with recognizer:
        for event in hear(recognizer, np.concatenate([hiss(0.6), spoken("cancel my order")])):
            json.dumps(event.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("name", "place", "how"),
    [
        ("model-2/learned/hmm.npz", "tied", "floats"),
        ("model-2/learned/hmm.npz", "stay_cost", "text"),
        ("model-2/learned/hmm.npz", "loop_slot", "negative"),
        ("model-2/learned/style.npz", "class_means:step", "absent"),
        ("model-2/learned/variants.npz", "quiet.log_variance_shift", "deep"),
        ("model-2/learned/variants.npz", "quiet.log_variance_shift", "negative"),
        ("model-2/mfcc/noise.npz", "means:step", "absent"),
        ("model-2/mfcc/frontend.npz", "prior", "text"),
        ("model-2/mfcc/hmm.npz", "variances:log_step", "floats"),
        ("model-2/noise/gmm.npz", "means", "text"),
        ("site-1.profile", "learned/mean_shift", "text"),
        ("model-2/model.json", ("phones",), None),
        ("model-2/model.json", ("phones", 0), []),
        ("model-2/model.json", ("f0_tracker",), "x"),
        ("model-2/model.json", (*LEARNED, "scale"), float("nan")),
        ("model-2/model.json", (*LEARNED, "filler_cost"), "x"),
        ("model-2/model.json", (*LEARNED, "confidence", "word"), ...),
        ("model-2/model.json", (*LEARNED, "confidence", "result", "gap"), None),
    ],
)
def test_damage_that_fuzzing_found_is_named(start, name, place, how):
    with pytest.raises(ModelError, match=f"{name} is damaged"):
        start(name, place, how)


def test_the_known_features_are_those_that_training_weighs(start):
    english, japanese = (
        model_dir.ModelFolder(model_dir.bundled_model(code)).description.streams["learned"]
        for code in ("en", "ja")
    )
    weighed = {kind: set(weights) for kind, weights in english.confidence.items()}
    weighed["result"] |= set(japanese.confidence["result"])
    assert weighed == FEATURE_NAMES
    with pytest.raises(ModelError, match="unknown confidence feature, 'luck': upgrade"):
        start("model-2/model.json", (*LEARNED, "confidence", "word", "luck"), 1.0)
