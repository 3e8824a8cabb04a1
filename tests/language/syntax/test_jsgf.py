import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from tests.language.support import hear, jsgf, rule, seeded, sentences


def test_header_name_comments_and_quotations():
    grammar = jsgf(
        "\ufeff#JSGF V1.0 UTF-8 en-US;\r\n/** About\r\n this. */ grammar com.shop.menu;\r"
        'public <a> = "New York" | “C++” // or\r | "say \\"hi\\"" | 24/7/* always */;'
    )
    assert grammar.name == "com.shop.menu"
    assert {hear(grammar, spoken).text for spoken in sentences(grammar)} == {
        "New York",
        "C++",
        'say "hi"',
        "24/7",
    }


def test_a_tag_may_hold_braces():
    assert hear(rule(r"go {way={left\} \\ up}"), "go").slots == {"way": "{left} \\ up"}


def test_postfix_binds_tighter_than_sequence_and_sequence_than_choice():
    assert set(sentences(rule("go on* | up"), 3)) == {"go", "go on", "go on on", "up"}


def test_weights_are_normalised_and_zero_removes():
    costs = sentences(rule("/3.0e1/ go | / 10f / up | /0/ on"))
    assert costs == pytest.approx({"go": -math.log(0.75), "up": -math.log(0.25)})


def test_null_void_and_the_empty_sentence():
    grammar = rule("go <NULL> on | up <VOID> | [stop]")
    assert set(sentences(grammar)) == {"go on", "stop"}
    assert "up" not in grammar.graph.words


def test_keywords_are_ordinary_words_inside_a_rule():
    assert set(sentences(rule("import public grammar"))) == {"import public grammar"}


def test_right_recursion_direct_and_indirect():
    assert set(sentences(jsgf("public <a> = go [<a>];"), 3)) == {"go", "go go", "go go go"}
    grammar = jsgf("public <s> = <a> stop | <b>; <a> = go <b>; <b> = up <a> | on;")
    assert set(sentences(grammar, 5)) == {
        *("on", "up go on", "up go up go on"),
        *("go on stop", "go up go on stop"),
    }


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("#JSGF V2.0;", "1:7", "write V1.0"),
        ("#JSGF V1.0\ngrammar a;", "2:1", "';' after the header"),
        ("public <a> = go\n<b> = up;", "2:1", "';' to end <a>"),
        ("public <a> = go", "1:16", "end of the grammar"),
        ("public <a> =\n  (go | up;", "2:11", "')' to close the '(' at 2:3"),
        ("public <a> = go | ;", "1:19", "expected a word"),
        ("public <a> = /2/ go | up;", "1:23", "all of these alternatives"),
        ("public <a> = /-1/ go | /1/ up;", "1:14", "is no weight"),
        ("public <a> = /nan/ go;", "1:14", "is no weight"),
        ("public <a> = /0/ go;", "1:14", "every weight here is zero"),
        ("public <a> = go {size;", "1:17", "tag never ends"),
        ('public <a> = "go;', "1:14", "quotation never ends"),
        ("/* one\ntwo */ /* public <a> = go;", "2:8", "comment never ends"),
        ("public <a> = <my rule>;", "1:14", "no spaces"),
        ("public <a> = go };", "1:17", "closes nothing"),
        ("public <a> = volume (0..100) {level};", "1:22", "use <number>"),
        ("public <a> = two:2;", "1:14", "write word {slot=value}"),
        ("public <a> = a $drinks;", "1:16", "give a list of that name"),
        ("public <NULL> = go;", "1:8", "reserved"),
        ("<a> = go;", "1:1", "no public rule"),
        ("public <a> = <Sizes>; <size> = big;", "1:14", "did you mean <size>?"),
        ("public <a> = go; <unused> = <missing>;", "1:29", "<missing> is not defined"),
        ("public <a> = <a> go | up;", "1:14", "only at its very end"),
        ("public <a> = go <b> on | up; <b> = <a>;", "1:36", "only at its very end"),
        ("public <a> = go <a>* ;", "1:17", "only at its very end"),
        ("public <a> = one\n  寿司;", "2:3", "cannot pronounce '寿司'"),
        ("public <a> = go | ???;", "1:19", "cannot pronounce '???'"),
        ("import <other.*>; public <a> = go;", "1:8", "cannot import <other.*>"),
        ("import <other>; public <a> = go;", "1:8", "with the dot"),
        ("public <a> = <builtin.n99>;", "1:14", "private"),
    ],
)
def test_errors_give_line_column_and_cause(text, place, message):
    with pytest.raises(GrammarError, match=f"^jsgf:{place}: .*{re.escape(message)}"):
        jsgf(text)


@pytest.mark.parametrize("body", ["<VOID>", "<NULL>", "<a>", "go <a>"])
def test_a_grammar_with_nothing_to_say_is_refused(body):
    with pytest.raises(GrammarError, match="no sentence"):
        jsgf(f"public <a> = {body};")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("# Orders\n#JSGF V1.0;\npublic <a> = go;", "1:1: '# Orders' is not JSGF"),
        ("#JSGF V1.0;\n#public <b> = up;\npublic <a> = go;", "2:1: '#public <b> = up;' is not"),
        ("public <a> =\n  # the only one\n  go;", "2:3: '# the only one' is not JSGF"),
        ("public <a> = go;\npublic <a> = up;", "2:8: <a> is defined twice"),
        ('<b> = go; the "grammar (ends here public <a> = <b>;', "1:11: 'the \"grammar (ends here'"),
        ("public <a> = go;;", "1:17: ';' is not JSGF"),
    ],
)
def test_what_pocketsphinx_passes_over_gives_a_warning(caplog, text, warning):
    assert set(sentences(jsgf(text))) == {"go"}
    assert f"jsgf:{warning}" in caplog.text


@pytest.mark.report("synesthesiam/rhasspy#145")
def test_words_that_only_resemble_markup_are_spoken(caplog):
    grammar = rule('\n#1 combo | $5 | 7:30 | "re:zero" | one {1} | (two | too) {2}')
    assert hear(grammar, "five dollars").text == "$5"
    assert hear(grammar, "number one combo").text == "#1 combo"
    assert not caplog.text


def test_a_comment_may_follow_a_keyword():
    assert set(sentences(jsgf("public /* an intent */ <a> = go; public // too\n<b> = up;"))) == {
        "go",
        "up",
    }


def test_the_text_of_a_tag_is_free():
    assert hear(rule("three {=3}"), "three").slots == {"=3": "three"}


@pytest.mark.parametrize("counted", ["<digit>{10}", "go{2,4}", "(go | up | on) {3}"])
def test_a_count_in_braces_is_warned_of(caplog, counted):
    rule(counted)
    assert "is a tag, and names a slot" in caplog.text


PIECES = [
    *[
        "(",
        ")",
        "[",
        "]",
        "|",
        "*",
        "+",
        ";",
        "=",
        "/",
        "{",
        "}",
        "<",
        ">",
        '"',
        "\\",
        "//",
        "/*",
        "*/",
        "/2/",
        "{x}",
        "{x=1}",
        "<a>",
        "<b>",
        "<NULL>",
        "<VOID>",
    ],
    *["go", "up", "$5", "-", "<digit>", "public", "import", "<b> =", "\n", "é"],
]


@seeded
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=10))
def test_any_text_compiles_or_gives_a_one_line_error(pieces):
    try:
        grammar = jsgf(f"public <a> = {' '.join(pieces)};")
    except GrammarError as error:
        assert re.fullmatch(r"jsgf(:\d+:\d+)?: .+", str(error))
    else:
        for spoken in sentences(grammar, 2):
            assert hear(grammar, spoken).intent in ("a", "b")
