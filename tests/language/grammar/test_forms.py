"""The built-in rules for forms, and lists with values."""

import datetime
import functools
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr import GrammarError
from streamasr.language.en.numbers import spelt
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.language.list_files import read_entries
from streamasr.language.loading import with_day_first
from streamasr.language.parsing import parse_text
from tests.language.support import LEXICON, rule
from tests.support import ROOT
from tests.support.orders import catalog

MANUAL = ROOT / "docs" / "dialogues.md"


@functools.cache
def form(name, language="en", day_first=False):
    lexicon = catalog("cafe-ja").lexicon if language == "ja" else LEXICON
    return compile_jsgf(
        f"public <a> = <{name}> {{it}};", with_day_first(lexicon) if day_first else lexicon
    )


def value(name, text, **options):
    meaning, skipped = parse_text(form(name, **options), text)
    return meaning.values["it"] if meaning and not skipped else None


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("phone", "eight hundred, two four two, sixteen fifty", "8002421650"),
        ("phone", "oh two oh, seven nine four six, double oh one eight", "02079460018"),
        ("phone", "one eight hundred triple five twenty four hundred", "18005552400"),
        ("phone", "two one two five five five nine thousand", "2125559000"),
        ("phone", "five five five one two three", None),
        ("phone", "nine " * 16, None),
        ("digits:4", "twenty four sixteen", "2416"),
        ("digits:4", "one two three", None),
        ("digits:3", "twenty four", "204"),
        ("digits:2-3", "double seven", "77"),
        ("code:3", "bravo two x ray", "B2X"),
        ("code:3", "b two", None),
        ("spelling", "b as in boy, oscar, double t, s for sugar", "BOTTS"),
        ("spelling:2", "zed a", "ZA"),
        ("number:1-20", "twenty", 20),
        ("number:1-20", "twenty one", None),
        ("number:100-2000", "fifteen hundred and five", 1505),
        ("number:100-2000", "ninety", None),
    ],
)
def test_english_values(name, text, wanted):
    assert value(name, text) == wanted


@given(
    st.lists(
        st.integers(0, 9) | st.integers(11, 99).filter(lambda n: n % 10), min_size=7, max_size=7
    )
)
def test_any_digits_and_pairs_make_their_telephone_number(groups):
    said = " ".join(word for group in groups for word in spelt(group))
    assert value("phone", said) == "".join(map(str, groups))


@pytest.mark.parametrize(
    ("text", "day_first", "wanted"),
    [
        ("three fourteen eighty five", False, (1985, 3, 14, False)),
        ("three fourteen eighty five", True, (1985, 3, 14, False)),
        ("fourteen oh three nineteen eighty five", False, (1985, 3, 14, False)),
        ("the second of May ninety one", False, (1991, 5, 2, False)),
        ("14 February 1920", False, (1920, 2, 14, False)),
        ("May 2nd, 2001", True, (2001, 5, 2, False)),
        ("three four oh five", False, (2005, 3, 4, True)),
        ("three four oh five", True, (2005, 4, 3, True)),
        ("six six twenty twelve", False, (2012, 6, 6, False)),
        ("the fourth of the ninth one nine seven nine", False, (1979, 9, 4, False)),
        ("February twenty ninth ninety one", False, (1991, 2, 29, True)),
    ],
)
def test_birth_dates(text, day_first, wanted):
    assert tuple(value("birthdate", text, day_first=day_first).values()) == wanted


def test_a_rule_can_fix_the_order_and_no_day_is_beyond_its_month():
    assert value("birthdate:dmy", "three four ninety")["day"] == 3
    assert value("birthdate:mdy", "three four ninety", day_first=True)["day"] == 4
    assert value("birthdate", "April thirty first ninety") is None


def test_a_short_year_is_never_in_the_future():
    year = datetime.date.today().year + 1
    said = " ".join(spelt(year % 100))
    assert value("birthdate", f"June first {said}")["year"] == year - 100


@pytest.mark.parametrize(
    ("name", "text", "wanted"),
    [
        ("phone", "〇三の一二三四の五六七八", "0312345678"),
        ("digits:4", "一二三", None),
        ("code:2", "B七", "B7"),
        ("number:1-500", "三百二十一", 321),
        ("number:1-500", "六百", None),
        ("birthdate", "昭和60年3月14日", {"year": 1985, "month": 3, "day": 14, "ambiguous": False}),
        (
            "birthdate",
            "令和元年5月2日生まれ",
            {"year": 2019, "month": 5, "day": 2, "ambiguous": False},
        ),
        ("birthdate", "1991年5月2日", {"year": 1991, "month": 5, "day": 2, "ambiguous": False}),
    ],
)
def test_japanese_values(name, text, wanted):
    assert value(name, text, language="ja") == wanted


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("digits:0", "from 1 to 32"),
        ("code:many", "from 1 to 32"),
        ("number:5-1", "is no range"),
        ("number:0-99999", "at most 10,000"),
        ("birthdate:ymd", "birthdate:dmy"),
        ("spelling:names", "needs a list called 'names'"),
    ],
)
def test_a_bad_parameter_is_named(name, message):
    with pytest.raises(GrammarError, match=message):
        form(name)


STATIONS = [
    {"value": "KGX", "say": ["london", "King's Cross"]},
    "York",
    {"value": 7, "say": "Leeds"},
]


def test_a_slot_that_covers_just_an_entry_holds_its_value():
    grammar = rule("<station> {from} (to <station> {to}) {leg}", station=STATIONS)
    meaning = parse_text(grammar, "kings cross to leeds").meaning
    assert meaning.slots == {"from": "KGX", "to": "7", "leg": "to Leeds"}
    assert (meaning.tags[0].value, meaning.tags[0].text) == ("KGX", "King's Cross")
    assert parse_text(grammar, "york to london").meaning.slots["from"] == "York"
    with pytest.raises(GrammarError, match=r"entry 1 is .*write it as"):
        rule("<station>", station=[{"say": ["london"]}])


def test_spelling_against_a_list_gives_only_its_entries():
    names = ["O'Neill", "Müller", {"value": "p17", "say": ["Lee"]}]
    grammar = rule("<spelling:surname> {name}", surname=names)
    said = ("o n e i double l", "mike u l l e r", "l as in lion e e", "l e a")
    found = [parse_text(grammar, text).meaning for text in said]
    assert [each and each.slots["name"] for each in found] == ["O'Neill", "Müller", "p17", None]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Stations\n\nCode;Name;Aliases;Zone\nKGX;london;King's Cross|the cross;1\n"),
        ("a.tsv", "value\tsay\r\nKGX\tlondon;King's Cross;the cross\r\n"),
        ("a.json", json.dumps({"KGX": ["london", "King's Cross", "the cross"]})),
        ("a.json", json.dumps([{"value": "KGX", "say": ["london", "King's Cross", "the cross"]}])),
    ],
)
def test_a_file_of_values(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8-sig")
    assert read_entries(tmp_path / name) == [
        {"value": "KGX", "say": ["london", "King's Cross", "the cross"]}
    ]


def test_a_file_of_text_has_phrases_even_if_one_is_a_columns_name(tmp_path):
    (tmp_path / "a.txt").write_text("pin\ncode\nname\n")
    assert read_entries(tmp_path / "a.txt")[:3] == ["pin", "code", "name"]


def test_the_manuals_table():
    rows = re.findall(
        r"^\| `<(.*?)>` \| (.*?) \| `(.*?)` \|", MANUAL.read_text("utf-8"), re.MULTILINE
    )
    assert len(rows) == 7
    assert [value(name, said) for name, said, _ in rows] == [json.loads(row[2]) for row in rows]
