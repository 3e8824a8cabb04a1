"""Rhasspy's `sentences.ini`."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from tests.language.support import accepts, hear, jsgf, seeded, sentences

pytestmark = pytest.mark.report("synesthesiam/rhasspy#145")

SENTENCES = r"""
# Lights
[lights.Set]
state = (on | off){state}
\[please] turn <state> [the] lamp  # a remark
; another
[Ask]
[so] is it <lights.Set.state>
"""


@pytest.mark.parametrize("name", ["sentences.ini", "sentences.txt"])
def test_sections_are_intents_and_share_their_rules(load, name):
    grammar = load({name: SENTENCES})
    assert len(sentences(grammar)) == 12
    meanings = [hear(grammar, spoken) for spoken in ("please turn off lamp", "so is it on")]
    assert [(each.intent, each.slots) for each in meanings] == [
        ("lights.Set", {"state": "off"}),
        ("Ask", {"state": "on"}),
    ]


@pytest.mark.parametrize(
    ("template", "spoken", "slots"),
    [
        ("volume (0..100) {level}", "volume forty two", {"level": "42"}),
        ("(-5..5){n!int}", "minus three", {"n": "-3"}),
        ("$rhasspy/number,1,9{n}", "seven", {"n": "7"}),
        ("(two:2 | three){n} teas", "two teas", {"n": "2"}),
        ("(two:2 | three){n} teas", "three teas", {"n": "three"}),
        ("two:2 teas", "two teas", {}),
        ("(the: (telly | box):tv set){what}", "the box set", {"what": "tv set"}),
        ("((a lamp):(light one)){what}", "a lamp", {"what": "light one"}),
        ("(medium | half){level:50}", "half", {"level": "50"}),
        ("go (:){way:up}", "go", {"way": "up"}),
        ("go (:up){way}", "go", {"way": "up"}),
        ("(<n> teas){order}\nn = (two:2){n}", "two teas", {"n": "2", "order": "2 teas"}),
    ],
)
def test_tags_ranges_and_substitutions(template, spoken, slots):
    assert hear(jsgf(f"[A]\n{template}"), spoken).slots == slots


def test_a_range_has_its_ends_and_its_step():
    grammar = jsgf("[A]\n10..30,10")
    said = ("ten", "eleven", "thirty", "forty")
    assert [each for each in said if accepts(grammar, each)] == ["ten", "thirty"]


def test_a_slot_is_a_file_or_a_list(load):
    files = {
        "sentences.ini": "[drinks]\n$drinks{drink} $sizes{size}",
        "slots/drinks": "tea\n([flat] white):S147\n",
    }
    meaning = hear(load(files, sizes=["big"]), "flat white big")
    assert (meaning.text, meaning.slots) == ("flat white big", {"drink": "S147", "size": "big"})


def test_a_converter_is_warned_of(caplog):
    jsgf("[A]\ngo{way!upper}")
    assert "jsgf:2:3: the converter 'upper' is not run" in caplog.text


DOUBLING = "".join(f"r{n} = <r{n + 1}> <r{n + 1}>\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("go\n[A]\nup", "1:1: this line is in no section"),
        ("[A]\nr = go", "no sentences"),
        ("[A]\n  go (on | up\n", "2:14: found the end of the line"),
        ("[A]\ngo ]", "2:4: found ']'"),
        ("[A]\na $drinks", "2:3: <drinks> is not defined.*list"),
        ("[A]\n$a/../../../outside", "not inside"),
        ("[A]\n0..10000", "at most 10,000"),
        ("[A]\nr = go <r>\n<r>", "uses itself"),
        ("[A]\n" + "(" * 51, "more than 50 deep"),
        ("[A]\n<r0>{a}\nr30 = a:b\n" + DOUBLING, "more than 500,000 parts"),
    ],
    ids=lambda value: value[:30],
)  # fmt: skip
def test_refusals(load, text, message):
    with pytest.raises(GrammarError, match=message):
        load({"sentences.ini": text})


PIECES = [*"()[]|:!{}<>$=\\ \n", "go", "up:on", "{a}", "{a:b}", "<r>", "1..3", ":(a b)", "[B]"]


@seeded
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8))
def test_any_text_compiles_or_gives_a_one_line_error(pieces):
    try:
        grammar = jsgf(f"[A]\nr = two:2\non {''.join(pieces)}")
    except GrammarError as error:
        assert re.fullmatch(r"jsgf(:\d+:\d+)?: .+", str(error))
    else:
        for spoken in sentences(grammar, 2):
            assert not re.search(r"[(){}<>|]|:\w", hear(grammar, spoken).text)
