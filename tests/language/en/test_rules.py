import datetime
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.language.en.numbers import cardinal, spelt
from streamasr.language.en.rules import builtin_rules
from streamasr.language.grammar.review import sample_sentences
from tests.language.support import accepts, hear, jsgf, rule, seeded, sentences

GRAMMARS = {
    name: rule(f"<{name}>")
    for name, each in builtin_rules().rules.items()
    if each.evaluate and name != "text"
}


def value(name, spoken):
    return hear(GRAMMARS[name], spoken).values[name]


@pytest.mark.parametrize(
    ("name", "spoken", "expected"),
    [
        ("digit", "oh", 0),
        ("digits", "oh double seven triple zero one", "0770001"),
        ("ordinal", "forty second", 42),
        ("ordinal", "one hundredth", 100),
        ("decimal", "minus twelve point oh five", -12.05),
        ("decimal", "seven", 7.0),
        ("price", "a dollar and five cents", 1.05),
        ("price", "nineteen ninety nine", 19.99),
        ("price", "fifty pence", 0.5),
        ("letter", "zed", "Z"),
        ("spelling", "a. double n e", "ANNE"),
        ("code", "b two o zero", "B2O0"),
        ("yesno", "yeah please", True),
        ("yesno", "no thank you", False),
        ("date", "tomorrow", {"days_ahead": 1}),
        ("date", "friday the third of may", {"weekday": "friday", "month": 5, "day": 3}),
        ("date", "june one twenty oh five", {"year": 2005, "month": 6, "day": 1}),
        ("date", "may first two thousand and ten", {"year": 2010, "month": 5, "day": 1}),
        ("date", "may twenty twenty twenty one", {"year": 2021, "month": 5, "day": 20}),
    ],
)
def test_values(name, spoken, expected):
    assert value(name, spoken) == expected
    assert type(value(name, spoken)) is type(expected)


@pytest.mark.parametrize(
    ("spoken", "hour", "minute", "ambiguous"),
    [
        ("three oh five", 3, 5, True),
        ("half past seven in the evening", 19, 30, False),
        ("twelve fifteen a. m", 0, 15, False),
        ("twelve p m", 12, 0, False),
        ("quarter to one", 12, 45, True),
        ("ten to one p m", 12, 50, False),
        ("five to twelve at night", 23, 55, False),
        ("two o'clock at night", 2, 0, False),
        ("eighteen hundred", 18, 0, False),
        ("twenty one ten", 21, 10, False),
        ("midnight", 0, 0, False),
    ],
)
def test_times(spoken, hour, minute, ambiguous):
    assert value("time", spoken) == {"hour": hour, "minute": minute, "ambiguous": ambiguous}


@seeded
@given(st.integers(0, 3000) | st.integers(0, 999_999_999))
def test_every_reading_of_a_number_gives_the_number(number):
    for words in cardinal(number):
        assert value("number", " ".join(words)) == number


def test_the_days_are_those_of_a_leap_year():
    days = {datetime.date(2028, 1, 1) + datetime.timedelta(count) for count in range(366)}
    real = {(day.month, day.day) for day in days}
    for month in range(1, 13):
        for day in range(27, 33):
            name = datetime.date(2028, month, 1).strftime("%B").lower()
            spoken = " ".join([name, *spelt(day, ordinal=True)])
            assert accepts(GRAMMARS["date"], spoken) == ((month, day) in real)


@pytest.mark.parametrize("name", GRAMMARS)
def test_every_builtin_has_listed_words_and_a_json_value_and_leaks_no_slot(name):
    assert not GRAMMARS[name].guessed
    for meaning in sample_sentences(GRAMMARS[name], 100):
        assert list(json.loads(json.dumps(meaning.values))) == [name]
        assert not meaning.slots


def test_values_go_under_the_slot_that_holds_them():
    meaning = hear(rule("(<number> ounces) {size} <yesno> <digit> {pin}+"), "six ounces no one two")
    assert meaning.slots == {"size": "six ounces", "pin": "one two"}
    assert meaning.values == {"size": 6, "yesno": False, "pin": [1, 2]}


def test_a_rule_of_the_grammar_hides_a_builtin_but_not_from_other_builtins():
    assert set(sentences(jsgf("public <a> = <number>; <number> = few;"))) == {"few"}
    grammar = jsgf("import <builtin.*>; public <a> = <price> <builtin.number>; <number> = few;")
    assert hear(grammar, "two dollars zero").values == {"price": 2.0, "number": 0}
