"""Catalogs as files and objects, and spreadsheets made into catalogs."""

import copy
import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr import GrammarError
from streamasr.language.catalog.schema import read_catalog
from streamasr.language.catalog.spreadsheet import catalog_from_table
from streamasr.language.loading import GrammarSource
from streamasr.language.parsing import parse_text
from tests.language.support import LEXICON
from tests.support.orders import CATALOGS, expected, written

TEA = {
    "kinds": {"drink": {"slots": {"drink": {"list": "drinks", "head": True}}}},
    "lists": {"drinks": {"T1": ["green tea"], "cocoa": []}},
}


def means(grammar, text, notation):
    return written(parse_text(grammar, text).to_dict()["items"]) == expected(notation)[0]


def changed(path, value):
    catalog = table = copy.deepcopy(TEA)
    *parents, last = path.split(".")
    for key in parents:
        table = table[key]
    table[last] = value
    return catalog


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.json", "utf-8-sig"), ("a.JSON", "utf-16"), ("a.txt", "utf-8")]
)
def test_json_and_toml_hold_the_same_catalog(tmp_path, name, encoding):
    data = tomllib.loads((CATALOGS / "cafe.toml").read_text("utf-8"))
    (tmp_path / name).write_text(json.dumps(data, indent=1), encoding, newline="\r\n")
    grammar = GrammarSource(tmp_path / name).compile(LEXICON)
    assert grammar.name == "a"
    assert means(grammar, "two flat whites", "2 drink drink=S147")


def test_a_phrase_list_of_any_name_stays_one(tmp_path):
    (tmp_path / "answers.toml").write_text("yes\nno\n")
    assert GrammarSource(tmp_path / "answers.toml").compile(LEXICON).graph.words == ("yes", "no")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("kind", {}, "kind is an unknown key: did you mean 'kinds'"),
        ("kinds", {}, "kinds is empty"),
        ("kinds.drink.slots.drink.head", "yes", "kinds.drink.slots.drink.head is 'yes'"),
        ("kinds.drink.slots.drink.head", False, "kinds.drink cannot be asked for"),
        ("kinds.drink.slots.drink.list", "drink", "drink.list names no list.*'drinks'"),
        ("kinds.drink.slots.drink.list", "<text>", "slots.drink.list is '<text>'.*<date>"),
        ("kinds.drink.slots.drink.afer", ["to"], "afer is an unknown key: did you mean 'after'"),
        ("lists.drinks.T1", [3], r"lists.drinks.T1\[0\] is 3"),
        ("lists.drinks.T1", ["---"], "lists.drinks.T1 has no words"),
        ("lists.drinks.T1", ["чай"], "lists.drinks.T1 has 'чай', which cannot be pronounced"),
        ("lists.drinks.T1", ["tea " * 60], r"lists.drinks.T1\[0\] is too long"),
        ("lists.drinks", ["tea"] * 30_001, "lists.drinks passes the limit of 30,000"),
        ("lists.drinks", {"A": ["tea"] * 20_000, "B": ["cola"] * 20_000}, "30,000 phrases"),
        (
            "kinds",
            {str(k): {"names": ["tea"]} for k in range(501)},
            "kinds passes the limit of 500",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_names_the_key(path, value, message):
    with pytest.raises(GrammarError, match=message):
        GrammarSource(catalog=changed(path, value)).compile(LEXICON)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"kinds": {},}', r"a.json:1:\d+: this is not valid JSON"),
        ("a.json", '{"lists": {}, "lists": {}}', "'lists' is there twice"),
        ("a.json", "[" * 100_000, "nests too deeply"),
        ("a.toml", "[kinds.drink]\nnames = [tea]", "not valid TOML.*line 2"),
        ("a.toml", "", "kinds is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(GrammarError, match=message):
        GrammarSource(tmp_path / name).compile(LEXICON)


KEYS = st.sampled_from("kinds lists slots names list head many after value say tea".split())  # noqa: SIM905
OBJECTS = st.recursive(
    st.none() | st.booleans() | st.integers() | KEYS | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
)


@settings(max_examples=200)
@given(
    st.sampled_from(["kinds", "lists", "kinds.drink", "kinds.drink.slots.drink", "lists.drinks"]),
    OBJECTS,
)
def test_any_object_is_a_catalog_or_a_grammar_error(path, value):
    try:
        catalog = read_catalog(changed(path, value), "menu", "menu")
    except GrammarError as error:
        assert str(error).startswith("menu: ")
    else:
        assert all(slot.rule or slot.source in catalog.lists for slot in catalog.slots)


def test_a_list_is_replaced_and_the_old_grammar_stays():
    grammar = GrammarSource(catalog=TEA).compile(LEXICON)
    newer = grammar.with_lists({"drinks": ["cider", {"value": "L", "say": ["lemonade"]}]})
    assert means(newer, "a cider and a lemonade", "drink drink=cider | drink drink=L")
    assert means(newer, "a cocoa", "")
    assert means(grammar, "a cocoa", "drink drink=cocoa")
    with pytest.raises(GrammarError, match="did you mean 'drinks'"):
        grammar.with_lists({"drink": ["cider"]})


SHEET = [
    ["SKU", "Item Name", "Category", "Price", "Sizes", "Options", "Aliases"],
    ["D1", "Latte", "Hot Drinks", "3.50", "Small / Large", "Milk: oat (+0.50), soy", "cafe latte"],
    ["D2", "Flat White", "", "3.80", "Small", "", ""],
    [],
    ["F1", "Mac & Cheese", "Food", "6.00", "", "bacon, chives", ""],
]


@pytest.mark.parametrize(("delimiter", "title"), [(",", ""), (";", "sep=;\n"), ("\t", "Menu\n\n")])
def test_a_spreadsheet_becomes_a_catalog(tmp_path, delimiter, title):
    rows = (delimiter.join(f'"{cell}"' for cell in row) for row in SHEET)
    (tmp_path / "menu.csv").write_text(title + "\r\n".join(rows), "utf-8-sig")
    catalog, options, others = catalog_from_table(tmp_path / "menu.csv")
    assert (options, others) == (["sizes", "options"], ["price"])
    assert catalog["data"]["D2"] == {"name": "Flat White", "price": "3.80"}
    assert means(
        GrammarSource(catalog=catalog).compile(LEXICON),
        "two large flat whites with oat milk and a mac and cheese, no chives",
        "2 hot_drinks hot_drinks=D2 sizes=Large milk=oat | food food=F1 -options=chives",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Latte,3.50\n", "give a header row with a `name` column"),
        ("id,name\n1,Latte\n1,Mocha\n", "menu.csv:3: the id '1' is also that of 'Latte'"),
        ("id,name\n1,\n", "menu.csv:2: this row has no name"),
        ("id,name\n1,Mac, cheese\n", "menu.csv:2: more cells than the header has"),
        ("name,size,Size\nTea,a,b\n", "two columns are called 'size'"),
    ],
)
def test_a_faulty_spreadsheet_is_named_by_its_line(tmp_path, text, message):
    (tmp_path / "menu.csv").write_text(text)
    with pytest.raises(GrammarError, match=message):
        catalog_from_table(tmp_path / "menu.csv")
