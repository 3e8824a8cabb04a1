"""The engine and the search run any `AcousticModel`."""

import re

import numpy as np
import pytest

from streamasr import ModelError, Recognizer, load_config
from streamasr.acoustic.registry import MODEL_TYPES
from tests.support import ROOT
from tests.support.clips import MENU
from tests.support.hearing import finals, hear
from tests.support.toy_model import ToneModel, tones, write_tone_model


@pytest.mark.parametrize("workers", [0, 1])
def test_a_model_of_pure_tones_decodes(workers, tmp_path, monkeypatch):
    write_tone_model(tmp_path)
    monkeypatch.setitem(MODEL_TYPES, "tones", ToneModel)
    config = load_config(model=tmp_path, bank={"decoders": ["tones"], "workers": workers})
    with Recognizer(phrases=MENU, config=config) as recognizer:
        found = finals(hear(recognizer, np.concatenate([tones(text) for text in MENU])))
        assert not finals(hear(recognizer, tones("three cold beers")))
    assert [(final.text, final.decoder) for final in found] == [(text, "tones") for text in MENU]
    assert found[0].start == pytest.approx(0.5, abs=0.03)


def test_an_unknown_type_of_model_is_refused(tmp_path):
    write_tone_model(tmp_path)
    with pytest.raises(ModelError, match="of type 'tones': upgrade"):
        Recognizer(phrases=MENU, config=load_config(model=tmp_path))


@pytest.mark.parametrize("package", ["engine", "search"])
def test_the_package_names_no_model_and_no_stream(package):
    sources = {
        path.name: path.read_text("utf-8") for path in ROOT.glob(f"streamasr/{package}/**/*.py")
    }
    pattern = re.compile(r"""MrHmm|["'`](learned|d?mfcc)\b""")
    assert len(sources) > 10
    assert [name for name, text in sources.items() if pattern.search(text)] == []
