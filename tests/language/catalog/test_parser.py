"""Typed requests for the test catalogs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr import GrammarError
from streamasr.language.loading import GrammarSource
from streamasr.language.parsing import parse_text
from tests.language.support import LEXICON
from tests.support.orders import cases, catalog, expected, written


def items(text, name="cafe"):
    return parse_text(catalog(name), text).to_dict()["items"]


@pytest.mark.parametrize(
    ("name", "text", "meant"),
    [(name, *case) for name in ("cafe", "cafe-ja") for case in cases(name)],
)
def test_each_feature(name, text, meant):
    found = parse_text(catalog(name), text)
    assert (written(found.to_dict()["items"]), found.skipped) == expected(meant)


@pytest.mark.parametrize("name", ["rail", "pharmacy"])
def test_other_trades(name):
    wrong = [
        text for text, meant in cases(name) if written(items(text, name)) != expected(meant)[0]
    ]
    assert (len(cases(name)), wrong) == (50, [])


def test_an_item_has_the_fields_of_the_contract():
    assert items("Two large lattes, extra foam, no cinnamon") == [
        {
            **{"kind": "drink", "action": "add", "count": 2, "confidence": None, "missing": []},
            "slots": {"drink": "latte", "size": "large", "extras": ["foam"]},
            "without": {"extras": ["cinnamon"]},
            "amounts": {"foam": "extra"},
            **{"target": {}, "target_kind": None},
        }
    ]


def test_only_an_add_has_missing_slots_and_a_count_of_one():
    assert [(i["missing"], i["count"]) for i in items("latte")] == [(["size"], 1)]
    assert [(i["missing"], i["count"]) for i in items("remove the latte")] == [([], None)]


def test_a_name_that_fits_several_values_is_missing_only_where_the_head_is_required():
    def shakes(**flags):
        slots = {"shake": {"head": True, **flags}}
        lists = {"shake": ["mango shake", "banana shake"]}
        grammar = GrammarSource(catalog={"kinds": {"drink": {"slots": slots}}, "lists": lists})
        return parse_text(grammar.compile(LEXICON), "two shakes").to_dict()

    assert not shakes()["matched"]
    (item,) = shakes(required=True)["items"]
    assert (item["count"], item["slots"], item["missing"]) == (2, {}, ["shake"])


def test_tags_give_each_item_with_its_values_in_spoken_order():
    tags = parse_text(catalog("cafe"), "a large flat white and fries").to_dict()["tags"]
    assert [(tag["name"], tag["text"]) for tag in tags] == [
        ("drink", "a large flat white"),
        ("food", "fries"),
    ]
    assert [(tag["name"], tag["value"]) for tag in tags[0]["tags"]] == [
        ("size", "large"),
        ("drink", "S147"),
    ]


def test_slots_may_be_named_after_their_markers():
    slots = {name: {"list": "cities", "after": [name]} for name in ("from", "to")}
    kinds = {"ticket": {"names": ["ticket"], "slots": slots}}
    source = GrammarSource(catalog={"kinds": kinds, "lists": {"cities": ["Tokyo", "Kyoto"]}})
    for text in ("a ticket to Kyoto from Tokyo", "a ticket from Tokyo to Kyoto"):
        (item,) = parse_text(source.compile(LEXICON), text).to_dict()["items"]
        assert item["slots"] == {"from": "Tokyo", "to": "Kyoto"}


def test_an_overlong_sentence_is_refused():
    with pytest.raises(GrammarError, match="over 300 words"):
        items("a latte " * 151)
    assert len(items("a latte " * 150)) == 150


def _words(name):
    texts = [text for text, _ in cases(name)]
    return sorted({word for text in texts for word in (text if "-ja" in name else text.split())})


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["cafe", "rail", "pharmacy", "cafe-ja"]))
def test_any_words_give_only_values_that_were_said(data, name):
    text = " ".join(data.draw(st.lists(st.sampled_from(_words(name)), max_size=14)))
    grammar, found = catalog(name), parse_text(catalog(name), text)
    for item in found.meaning.items if found.meaning else ():
        assert item.action in ("add", "remove", "change", "ask")
        assert item.count is None or 1 <= item.count <= 99
        assert item.action != "add" or (item.kind and item.count)
        for slot, refused in item.without.items():
            wanted = item.slots.get(slot, [])
            assert not any(
                value in (wanted if isinstance(wanted, list) else [wanted]) for value in refused
            )
    outer = found.meaning.tags if found.meaning else ()
    for tag in (inner for each in outer for inner in each.tags):
        listed = any(tag.value in list(values) for values in grammar.catalog.lists.values())
        assert tag.text and (listed or tag.name in ("day", "time"))


@settings(max_examples=100)
@given(st.text(max_size=60), st.sampled_from(["cafe", "cafe-ja"]))
def test_any_text_is_parsed_without_a_fault(text, name):
    found = parse_text(catalog(name), text).to_dict()
    assert found["matched"] == bool(found["items"])
