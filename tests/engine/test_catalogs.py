"""Catalogs and several active grammars, with synthetic speech."""

import numpy as np
import pytest

from streamasr import GrammarError, Partial, Recognizer, Rejected
from streamasr.config import BankConfig, Config
from tests.support.clips import breath, clip, spoken
from tests.support.hearing import content, finals, hear
from tests.support.orders import CATALOGS, expected, written

SHOP = {
    "kinds": {
        "drink": {"slots": {"drink": {"head": True}, "size": {}, "milk": {}}},
        "food": {"slots": {"food": {"head": True}}},
    },
    "lists": {
        "drink": ["coffee", "cappuccino", "tea"],
        "size": ["small", "large"],
        "milk": ["soy", "oat"],
        "food": ["cheeseburger", "quesarito"],
    },
}
CAPPUCCINO = "drink size=large drink=cappuccino milk=soy"


@pytest.fixture(scope="module")
def _loaded():
    with Recognizer(catalog=SHOP, config=Config(bank=BankConfig(workers=0))) as recognizer:
        yield recognizer


@pytest.fixture
def shop(_loaded):
    _loaded.set_grammar("catalog")
    return _loaded


def ordered(events):
    return [written(final.to_dict()["items"]) for final in finals(events)]


def test_an_order_has_items_tags_and_confidences(shop):
    events = hear(shop, spoken("demo order"))
    assert ordered(events) == [expected(CAPPUCCINO)[0]]
    (final,) = finals(events)
    assert 0.8 < final.confidence <= final.items[0].confidence <= 1
    assert [word.word for word in final.words][-3:] == ["with", "soy", "milk"]
    size, drink, milk = final.tags[0].tags
    assert final.start < size.start < drink.start < milk.start < milk.end == final.end


def test_partials_carry_the_items_so_far(shop):
    partials = [event for event in hear(shop, spoken("demo order")) if isinstance(event, Partial)]
    slots = [partial.items[0].slots for partial in partials if partial.items]
    assert not partials[0].items
    assert {"size": "large", "drink": "cappuccino"} in slots
    assert slots[-1]["milk"] == "soy"


def test_two_items_in_a_breath_keep_their_own_counts(shop):
    events = hear(shop, breath("running/twelve cheeseburgers", "demo order"))
    assert ordered(events) == [expected(f"12 food food=cheeseburger | {CAPPUCCINO}")[0]]


def test_chunks_do_not_change_the_events(shop):
    audio = spoken("demo order")
    assert content(hear(shop, audio)) == content(hear(shop, audio, np.arange(700, len(audio), 700)))


@pytest.mark.parametrize("said", ["unrelated", "one ticket please", "running/phone number", "yes"])
def test_what_is_no_order_is_rejected(shop, said):
    events = hear(shop, spoken(said, pause=2))
    assert not finals(events)
    assert next(event for event in events if isinstance(event, Rejected)).heard


def test_a_faint_voice_orders_nothing_and_does_not_hold_up_the_result(shop):
    faint = [("running/twelve cheeseburgers", -22), ("unrelated", -22)]
    (final,) = finals(events := hear(shop, breath("demo order", *faint, gap=0.2)))[:1]
    assert ordered(events)[0] == expected(CAPPUCCINO)[0]
    assert final.endpoint in ("extendable", "incomplete")
    assert final.end < 0.5 + len(clip("demo order")) / 16000


def test_the_grammar_that_won_is_named(shop):
    shop.load_grammar("tickets", phrases=["one ticket please"])
    shop.set_grammar("catalog", also=["common", "tickets"])
    assert shop.active == ("catalog", "common", "tickets")
    said = ("demo order", "cancel my order", "one ticket please", "no", "unrelated")
    assert [(final.grammar, final.intent) for final in finals(hear(shop, spoken(*said)))] == [
        ("catalog", "add"),
        ("common", "restart"),
        ("tickets", None),
        ("common", "no"),
    ]
    with pytest.raises(GrammarError, match="active"):
        shop.unload_grammar("tickets")
    with pytest.raises(GrammarError, match="no grammar is called 'trains'"):
        shop.set_grammar("tickets", also=["trains"])
    shop.set_grammar("tickets")
    assert shop.active == ("tickets",)
    assert not finals(hear(shop, spoken("no")))


def test_the_first_of_two_grammars_with_one_sentence_wins_it_in_full_confidence(shop):
    shop.load_grammar("second", phrases=["cancel my order"])
    shop.set_grammar("first", phrases=["cancel my order", "yes", "no"], also=["second"])
    (final,) = finals(hear(shop, spoken("cancel my order")))
    assert (final.grammar, final.confidence > 0.9) == ("first", True)


def test_a_partial_of_a_grammar_has_its_slots_once_it_is_whole(shop):
    shop.set_grammar(jsgf="public <buy> = two {n} coffees please;")
    partials = [e for e in hear(shop, spoken("two coffees please")) if isinstance(e, Partial)]
    assert [(p.intent, p.slots) for p in (partials[0], partials[-1])] == [
        (None, {}),
        ("buy", {"n": "two"}),
    ]


def test_a_japanese_request_in_synthetic_speech():
    from streamasr.demo import SAMPLES

    config = Config(language="ja", bank=BankConfig(workers=0))
    with Recognizer(CATALOGS / "cafe-ja.toml", also=["common"], config=config) as recognizer:
        events = list(recognizer.transcribe(SAMPLES["ja"].clip))
    assert ordered(events) == [expected("2 ticket destination=横浜 trip=往復")[0]]
