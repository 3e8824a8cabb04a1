"""Settings that belong to one grammar, and two languages at once. The speech is synthetic."""

import numpy as np
import pytest

from streamasr import ConfigError, GrammarError, NoAnswer, Recognizer, Rejected, load_config
from tests.support.accents import synthesised
from tests.support.clips import MENU, clip, hiss, spoken
from tests.support.hearing import checked, content, finals, hear, texts


def outline(events):
    return [event.type for event in events if event.type in ("final", "rejected", "no_answer")]


def test_each_grammar_has_its_own_sensitivity(menu):
    menu.load_grammar("lenient", phrases=MENU)
    menu.set_grammar("strict", phrases=MENU, sensitivity=0)
    assert not finals(hear(menu, spoken("cancel my order")))
    menu.set_grammar("lenient")
    assert texts(hear(menu, spoken("cancel my order"))) == ["cancel my order"]
    menu.set_grammar("strict", sensitivity=0.7)
    assert texts(hear(menu, spoken("cancel my order"))) == ["cancel my order"]


def test_longer_waits_keep_a_pause_inside_one_answer(menu):
    audio, grammar = spoken("six", "two", pause=1.0), "public <a> = <digits> {n};"
    menu.set_grammar(jsgf=grammar)
    assert [final.values["n"] for final in finals(hear(menu, audio))] == ["6", "2"]
    menu.set_grammar(jsgf=grammar, endpoint={"extendable": 2.5})
    assert [final.values["n"] for final in finals(hear(menu, audio))] == ["62"]


@pytest.mark.parametrize("chunk", [640, 10**7])
@pytest.mark.parametrize(
    ("parts", "wanted"),
    [
        ([9], ["no_answer"]),
        ([1, "cancel my order", 9], ["final"]),
        ([3, "cancel my order", 9], ["no_answer", "final"]),
        ([1, "unrelated", 9], ["rejected", "no_answer"]),
    ],
)
def test_no_answer_comes_once_if_nobody_answers(menu, parts, wanted, chunk):
    menu.set_grammar("menu", timeout=2)
    audio = np.concatenate([spoken(p, pause=0) if isinstance(p, str) else hiss(p) for p in parts])
    events = hear(menu, audio, np.arange(chunk, len(audio), chunk))
    assert outline(events) == wanted
    assert all(event.grammar == "menu" for event in events if isinstance(event, NoAnswer))


def test_the_timeout_starts_again_with_each_prompt_and_waits_while_paused(menu):
    menu.set_grammar("menu", timeout=2)
    stream = menu.stream()
    assert outline(stream.feed(hiss(3))) == ["no_answer"]
    menu.set_grammar("menu")
    stream.pause()
    assert outline(stream.feed(hiss(5)) + stream.resume() + stream.feed(hiss(1.5))) == []
    assert outline(stream.feed(hiss(1.5))) == ["no_answer"]
    menu.set_grammar("menu", timeout=0)
    assert outline(stream.feed(hiss(5))) == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivity": 2}, "sensitivity is 2"),
        ({"timeout": -1}, "timeout is -1"),
        ({"endpoint": {"extendible": 1}}, "endpoint.extendible.*did you mean 'extendable'"),
        ({"language": "fr"}, "no language 'fr'"),
    ],
)
def test_a_bad_setting_changes_nothing(menu, settings, message):
    with pytest.raises(ConfigError, match=message):
        menu.set_grammar("other", phrases=["yes"], **settings)
    assert (menu.grammar, "other" in menu.grammars) == ("menu", False)


def test_the_config_gives_grammars_their_settings_and_lists(tmp_path):
    (tmp_path / "buy.jsgf").write_text("public <buy> = two <item> {item} please;")
    (tmp_path / "items.csv").write_text("value,say\nC1,coffee|coffees\nT1,teas\n")
    (tmp_path / "no.txt").write_text("no\n")
    (tmp_path / "kiosk.toml").write_text(
        'also = ["no"]\nlists.item = "items.csv"\n'
        'grammars.buy = { path = "buy.jsgf", timeout = 1 }\n'
        'grammars.no = "no.txt"\nbank.workers = 0\n'
    )
    with Recognizer(config=tmp_path / "kiosk.toml") as recognizer:
        events = hear(recognizer, np.concatenate([hiss(2), spoken("two coffees please", "no")]))
    assert outline(events) == ["no_answer", "final", "final"]
    assert [final.slots for final in finals(events)] == [{"item": "C1"}, {}]


@pytest.fixture(scope="module")
def _bilingual():
    with Recognizer(phrases=MENU, config=load_config(bank={"workers": 0})) as recognizer:
        recognizer.load_grammar("ja", phrases=["キャンセル", "切符を二枚"], language="ja")
        yield recognizer


@pytest.fixture
def bilingual(_bilingual):
    _bilingual.set_grammar("phrases", also=["ja"])
    yield _bilingual
    _bilingual.set_wake([])


def japanese(text):
    return np.concatenate([synthesised(text), hiss(1)])


def test_the_customer_chooses_a_language_by_speaking(bilingual):
    audio = np.concatenate(
        [
            japanese("切符を二枚"),
            spoken("cancel my order", "unrelated", pause=2),
            japanese("キャンセル"),
        ]
    )
    events = hear(bilingual, audio)
    assert [(final.grammar, final.text) for final in finals(events)] == [
        ("ja", "切符を二枚"),
        ("phrases", "cancel my order"),
        ("ja", "キャンセル"),
    ]
    assert any(isinstance(event, Rejected) for event in events)
    assert content(hear(bilingual, audio, np.arange(1000, len(audio), 1000))) == content(events)


def test_an_utterance_under_way_is_heard_again_in_the_new_language(bilingual):
    bilingual.set_grammar("phrases")
    stream, audio = bilingual.stream(), np.concatenate([hiss(1), japanese("切符を二枚")])
    events = stream.feed(audio[:28000])
    assert stream.state == "speech"
    bilingual.set_grammar("ja")
    events = checked(events + stream.feed(audio[28000:]) + stream.finish())
    assert outline(events) == ["final"]
    assert 1 <= finals(events)[0].start < 1.7
    with pytest.raises(GrammarError, match="send its source"):
        bilingual.set_grammar("ja", language="en")


def test_a_wake_phrase_opens_the_window_for_the_other_language_too(bilingual):
    bilingual.set_grammar("ja")
    bilingual.set_wake(["hey kiosk"])
    assert hear(bilingual, japanese("切符を二枚")) == []
    audio = np.concatenate([hiss(0.5), clip("running/hey kiosk"), japanese("切符を二枚")])
    assert texts(hear(bilingual, audio)) == ["切符を二枚"]
