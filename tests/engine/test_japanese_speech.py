"""Skipped words and wake phrases in Japanese. The speech is synthesised by Open JTalk."""

import numpy as np
import pytest

from streamasr import Recognizer, Wake, load_config
from tests.support.accents import synthesised
from tests.support.clips import hiss
from tests.support.hearing import hear, texts


@pytest.fixture(scope="module")
def kiosk():
    config = load_config(language="ja", bank={"workers": 0})
    with Recognizer(phrases=["キャンセル", "切符を二枚"], config=config) as recognizer:
        yield recognizer


def said(text):
    return np.concatenate([synthesised(text), hiss(1)])


@pytest.mark.parametrize(
    ("text", "heard"),
    [
        ("キャンセル", ["キャンセル"]),
        ("キャンセルお願いします", ["キャンセル"]),
        ("キャンセルしないで", []),
        ("切符を二枚じゃなくて", []),
    ],
)
def test_politeness_is_harmless_and_a_negation_is_not(kiosk, text, heard):
    assert texts(hear(kiosk, said(text))) == heard


def test_a_wake_phrase_opens_the_window(kiosk):
    kiosk.set_wake(["ねえ券売機"])
    try:
        assert hear(kiosk, said("切符を二枚")) == []
        events = hear(kiosk, said("ねえ券売機、切符を二枚"))
    finally:
        kiosk.set_wake([])
    assert [event.phrase for event in events if isinstance(event, Wake)] == ["ねえ券売機"]
    assert texts(events) == ["切符を二枚"]
