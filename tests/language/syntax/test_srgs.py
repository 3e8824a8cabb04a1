"""SRGS 1.0 in both forms, and its tags."""

import math
import re
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from tests.language.support import hear, jsgf, seeded, sentences

pytestmark = pytest.mark.report("unispeech/unimrcp#89")


def abnf(main, rest=""):
    return f"#ABNF 1.0 UTF-8;\nlanguage en-US; root $main;\n$main = {main};\n{rest}"


def xml(main, rest="", head="", attributes=""):
    return (
        f'<?xml version="1.0"?>{head}\n<grammar xmlns="http://www.w3.org/2001/06/grammar"'
        f' root="main" {attributes}>\n<rule id="main">{main}</rule>{rest}</grammar>'
    )


def test_the_xml_form(load):
    text = xml(
        '<example>go</example><item repeat="0-1">"go on"</item><!-- a note -->'
        '<one-of><item weight="3"><token>B&amp;B</token></item><item><ruleref uri="#b"/></item>'
        '<item><ruleref special="VOID"/>no</item></one-of><ruleref special="NULL"/>',
        '<rule id="b" scope="public">caf&#233;</rule>',
        '<!DOCTYPE grammar PUBLIC "-//W3C//DTD GRAMMAR 1.0//EN" "absent.dtd">',
    )
    grammar = load({"order.xml": "\n" + text})
    costs = sentences(grammar)
    assert set(costs) == {"b and b", "café", "go on b and b", "go on café"}
    assert costs["café"] - costs["b and b"] == pytest.approx(math.log(3))
    assert (grammar.name, hear(grammar, "café").intent) == ("order", "main")


def test_the_abnf_form_in_a_file_that_is_named_like_jsgf(load):
    rest = "meta 'in' is 'a; \"b\"'; /* note */ private $b = /2/ up!en-GB | () down;"
    costs = sentences(load({"order.gram": abnf('["go on"] $b $NULL | $VOID no', rest)}))
    assert set(costs) == {"up", "down", "go on up", "go on down"}
    assert costs["down"] - costs["up"] == pytest.approx(math.log(2))


@pytest.mark.parametrize(
    "text",
    [
        xml("Plzeň").replace('"1.0"', '"1.0" encoding="ISO-8859-2"'),
        "#ABNF 1.0 ISO-8859-2;\npublic $main = Plzeň;",
    ],
)
def test_a_declared_encoding(load, text):
    assert hear(load({"a.srgs": text.encode("iso8859-2")}), "plzeň").text == "Plzeň"


@pytest.mark.parametrize(
    ("counts", "lengths"),
    [("0", [0]), ("2", [2]), ("1-3", [1, 2, 3]), ("0-", [0, 1, 2, 3, 4]), ("3-", [3, 4])],
)
def test_repeats(counts, lengths):
    for text in (abnf(f"go up<{counts}>"), xml(f'go <item repeat="{counts}">up</item>')):
        assert set(sentences(jsgf(text), 5)) == {"go" + " up" * length for length in lengths}


def test_a_repeat_has_a_probability():
    costs = sentences(jsgf(abnf("go up<0-1 /0.9/>")))
    assert costs == pytest.approx({"go": -math.log(0.1), "go up": -math.log(0.9)})


def test_without_a_root_each_public_rule_is_an_intent():
    grammar = jsgf("#ABNF 1.0; public $a = go [$a]; public $b = $c; $c = up;")
    assert [hear(grammar, spoken).intent for spoken in ("go go", "up")] == ["a", "b"]


SIZE = '$size = big {out="L"} | small {!{ out = "S}"; }!} | medium;'
DRINK = "$drink = [$size] (tea {out.name='T'} | milk) {out.size=rules.size};" + SIZE


@pytest.mark.parametrize(
    ("main", "rest", "spoken", "slots"),
    [
        ("yes {Y} | no", "", "yes", {"main": "Y"}),
        ("yes {Y} | no", "", "no", {"main": "no"}),
        ("$a tea", "$a = hot;", "hot tea", {}),
        ("[$a] $size", "$a = a;" + SIZE, "a big", {"main": "L"}),
        ("$size tea {out.size=rules.size}", SIZE, "small tea", {"size": "S}"}),
        ("$size tea {out.size=rules.size}", SIZE, "medium tea", {"size": "medium"}),
        ("$size {out.s=meta.size.text}", SIZE, "big", {"s": "big"}),
        ("$size {$.a=$$} $size {out.b=rules.latest()}", SIZE, "big medium",
         {"a": "L", "b": "medium"}),
        ("{!{out={}; out.n=1}!} tea [twice {out.n=2}]", "", "tea", {"n": "1"}),
        ("tea {out.n=1} [twice {out.n=2}]", "", "tea twice", {"n": "2"}),
        ("go {out.a=true; /* and */ b=-1.5\n out.c.d='\\u00e9'}", "", "go",
         {"a": "true", "b": "-1.5", "c.d": "é"}),
        ("$drink {out.d=rules['drink']}", DRINK, "big tea", {"d.size": "L", "d.name": "T"}),
        ("$drink please", DRINK, "big milk please", {"size": "L"}),
        ("$drink {out.x=1}", DRINK, "big tea", {"x": "1"}),
        ("go {out.a=meta.current().text} on {out.b=meta.current().text}", "", "go on",
         {"a": "go", "b": "go on"}),
    ],
)  # fmt: skip
def test_tags_become_slots(main, rest, spoken, slots):
    assert hear(jsgf(abnf(main, rest)), spoken).slots == slots


def test_in_the_literal_format_no_tag_is_script():
    text = xml("go<tag>a = (b)</tag>", attributes='tag-format="semantics/1.0-literals"')
    assert hear(jsgf(text), "go").slots == {"main": "a = (b)"}


def test_builtin_rules_have_their_values():
    grammar = jsgf(abnf("$<builtin:grammar/number> {out.n=rules.latest()} $<builtin:boolean>"))
    assert hear(grammar, "twelve yes").values == {"n": 12, "yesno": True}


def test_a_list_replaces_or_supplies_a_rule():
    text = abnf("$a {out.a=rules.a} $b {out.b=rules.b}", "$a = old;")
    assert hear(jsgf(text, a=["new"], b=["tea"]), "new tea").slots == {"a": "new", "b": "tea"}


def test_references_between_files_of_both_forms(load):
    files = {
        "main.grxml": xml('<ruleref uri="my%20parts/a.gram"/><tag>out.k=rules.main</tag>'),
        "my parts/a.gram": abnf("go {G} | $<b.grxml#b>~<application/srgs+xml>"),
        "my parts/b.grxml": xml("no", '<rule id="b" scope="public">up</rule>'),
    }
    grammar = load(files)
    assert {each: hear(grammar, each).slots["k"] for each in sentences(grammar)} == {
        "go": "G",
        "up": "up",
    }


def test_what_is_left_out_is_warned_of(caplog):
    main = '<x:note xmlns:x="urn:x">not said</x:note><ruleref special="GARBAGE"/>go'
    assert set(sentences(jsgf(xml(main, '<lexicon uri="a.pls"/>')))) == {"go"}
    assert all(word in caplog.text for word in ("'note' is not SRGS", "GARBAGE", "--lexicon"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xml("&a;", head='<!DOCTYPE grammar [<!ENTITY a "go">]>'), "1:.* 'a' is not expanded"),
        (xml("go &a;", head='<!DOCTYPE grammar SYSTEM "a.dtd">'), "3:.* 'a' is not expanded"),
        (xml('<ruleref uri="http://host.invalid/a.grxml#b"/>'), "3:17: .* is not fetched"),
        (xml('<ruleref uri="//host.invalid/a.grxml"/>'), "is not fetched"),
        (xml('<ruleref uri="%5C%5Chost.invalid%5Ca.grxml"/>'), "is not fetched"),
        (xml('<ruleref uri="b.gram"/>', attributes='xml:base="http://host.invalid/"'), "fetched"),
        (abnf("$<../outside.gram>"), "not inside the grammar's folder"),
        (abnf("$<absent.gram>"), "there is no file 'absent.gram'"),
        (abnf("$<b.gram#hidden>"), "'hidden' is private"),
        (abnf("$<b.gram#absent>"), "has no rule 'absent'"),
        (abnf("$<builtin:absent>"), "has no rule <absent>"),
        (abnf("$sizes", "$size = big;"), "3:9: <sizes> is not defined"),
        (abnf("go {out = a + b}"), "3:12: 'out = a \\+ b' is script"),
        (abnf("go {out.a='x'; if (a) b()}"), "'if \\(a\\) b\\(\\)' is script"),
        (abnf("$a (go {out=rules.a} | up)", "$a = on;"), "not used before it in the same item"),
        (abnf("on (go {out=meta.current().text} | up)"), "move it to the rule's end"),
        (abnf("go [$main {out.a=rules.main}]"), "holds itself"),
        (abnf("go*"), "write <0->"),
        (abnf("go<3-2>"), "is no repeat"),
        (abnf("go<0-51>"), "at most 50"),
        (abnf("go" + "<50>" * 9), "more than 500,000 parts"),
        (abnf("go" + "<0-1>" * 900), "more than 200 deep"),
        (abnf("(" * 51 + "go"), "more than 50 deep"),
        (xml("<item>" * 51), "more than 50 deep"),
        (abnf("go", "$main = up;"), "4:1: .* defined twice"),
        (abnf("/-1/ go"), "is no weight"),
        (xml("1", attributes='mode="dtmf"'), "not speech"),
        (xml("<one-of>go</one-of>"), "put them in an <item>"),
        (xml("<count>go</count>"), "found <count>"),
        (xml("<item>go"), "3:.*broken XML"),
        ("<?xml version='1.0'?><vxml/>", "root 'vxml', not an SRGS"),
        ("#ABNF 1.0; $a = go;", "no root rule"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_give_the_place_and_the_cause(load, text, message):
    others = {"b.gram": abnf("go", "$hidden = up;"), "../outside.gram": abnf("go")}
    with pytest.raises(GrammarError, match=message):
        load({"main.txt": text} | others)


def test_text_cannot_refer_to_a_file():
    with pytest.raises(GrammarError, match="given as text"):
        jsgf(abnf("$<b.gram>"))


def _combined(parts):
    """Each expansion is its ABNF, its XML, and a regular expression of its sentences."""

    def joined(items, is_choice):
        abnfs, xmls, patterns = zip(*items, strict=True)
        inside, mark = "".join(f"<item>{each}</item>" for each in xmls), "|" * is_choice
        in_xml = f"<one-of>{inside}</one-of>" if is_choice else inside
        return f"({f' {mark} '.join(abnfs)})", in_xml, f"(?:{mark.join(patterns)})"

    def repeated(item, counts):
        in_xml, in_pattern = f'<item repeat="{counts}">{item[1]}</item>', counts.replace("-", ",")
        return f"({item[0]})<{counts}>", in_xml, f"(?:{item[2]}){{{in_pattern}}}"

    return st.builds(joined, st.lists(parts, min_size=1, max_size=3), st.booleans()) | st.builds(
        repeated, parts, st.sampled_from(["0-1", "2", "1-2", "0-", "2-"])
    )


WORDS = st.sampled_from(["go", "up"]).map(lambda word: (word, word, f" {word}"))


@settings(seeded, max_examples=60)
@given(st.recursive(WORDS, _combined, max_leaves=5))
def test_both_forms_accept_what_a_regular_expression_does(expansion):
    tails = [""]
    tails += (tail + word for tail in tails if tail.count(" ") < 4 for word in (" go", " up"))
    expected = {f"on{tail}" for tail in tails if re.fullmatch(expansion[2], tail)}
    for text in (abnf(f"on {expansion[0]}"), xml(f"on {expansion[1]}")):
        assert set(sentences(jsgf(text), 5)) == expected


PIECES = [*'()[]|;={}<>/$!"*', "go", "$main", "$b", "<0-2>", "<1->", "/2/", "{x}", "$NULL", "$b ="]
PIECES += ["{out.a=rules.b}", "{out=rules.latest()}", "{out.a=1}", "$<builtin:digit>", "\n"]


@seeded
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8), st.booleans())
def test_any_text_compiles_or_gives_a_one_line_error(pieces, as_tag):
    text = " ".join(pieces)
    try:
        grammar = jsgf(
            xml(f"go<tag>{escape(text)}</tag>") if as_tag else abnf(text, "$b = up {U};")
        )
    except GrammarError as error:
        assert re.fullmatch(r"jsgf(:\d+:\d+)?: .+", str(error))
    else:
        assert all(hear(grammar, spoken).intent == "main" for spoken in sentences(grammar, 2))
