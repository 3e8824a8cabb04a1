import pytest

from streamasr.errors import GrammarError
from streamasr.language.grammar.grammar import Meaning, compile_phrases
from tests.language.support import LEXICON, hear, ids, jsgf, rule, sentences


def test_the_path_taken_gives_the_intent_and_the_slots():
    grammar = jsgf(
        """public <order> = (one | two) {count} (ticket {fare=single} | coffees {item}) <end>;
        public <end> = please;"""
    )
    order = hear(grammar, "two coffees please")
    assert (order.intent, order.slots) == ("order", {"count": "two", "item": "coffees"})
    assert hear(grammar, "one ticket please").slots == {"count": "one", "fare": "single"}
    assert hear(grammar, "please").intent == "end"


@pytest.mark.parametrize(
    ("expansion", "spoken", "slots"),
    [
        ("go [on] {how}", "go", {}),
        ("(go on) {a} {b}", "go on", {"a": "go on", "b": "go on"}),
        ("(big {size} tea) {drink}", "big tea", {"size": "big", "drink": "big tea"}),
        ("(ham {top} | egg {top})+", "ham egg", {"top": "ham egg"}),
        ("(big {size=L} | small) {size}", "big", {"size": "L"}),
        ("(big {size=L} | small) {size}", "small", {"size": "small"}),
        ("<NULL> {size=M} [big {size=L}] tea", "tea", {"size": "M"}),
        ("<NULL> {size=M} [big {size=L}] tea", "big tea", {"size": "L"}),
        ('go { to = "a=b \\}" } {}', "go", {"to": "a=b }"}),
        ("/1/ go {by=rare} | /5/ go {by=usual}", "go", {"by": "usual"}),
        ("(ham [and <main>]) {all}", "ham and ham", {"all": "ham and ham"}),
        ("go {a} <main> {rest} | up", "go go up", {"a": "go go", "rest": "go up"}),
    ],
)
def test_tags(expansion, spoken, slots):
    assert hear(rule(expansion), spoken).slots == slots


def test_words_come_back_as_written_with_the_spoken_words_they_cover():
    grammar = compile_phrases(["Café - $4.50, please!"], LEXICON)
    assert hear(grammar, "café four dollars fifty please") == Meaning(
        text="Café - $4.50, please!",
        words=(("Café", 0, 1), ("$4.50,", 1, 4), ("please!", 4, 5)),
        intent=None,
        slots={},
        values={},
        tags=(),
    )


def test_a_partial_shows_whole_tokens_as_written_and_the_rest_as_spoken():
    grammar = rule("Pay ($4.50 | 20) Now")
    shown = [grammar.written(ids(grammar, words)) for words in ("", "pay four", "pay four fifty")]
    assert shown == ["", "Pay four", "Pay $4.50"]
    with pytest.raises(ValueError, match="not a path"):
        grammar.interpret(ids(grammar, "pay four"))


def test_the_plainest_reading_wins_a_tie():
    assert hear(rule("St. | Street"), "street").text == "Street"


def test_lists_fill_and_replace_rules_and_leave_the_old_grammar_alone():
    first = jsgf("public <a> = <size> <item> {item}; <size> = big;", item=["tea"])
    second = first.with_lists({"size": ["small", "small ", ""]})
    third = second.with_lists({"<item>": ["Fish & Chips (hot)"]})
    assert [set(sentences(each)) for each in (first, second)] == [{"big tea"}, {"small tea"}]
    assert hear(third, "small fish and chips hot").slots == {"item": "Fish & Chips (hot)"}


def test_an_empty_list_closes_its_branch_and_a_list_beats_a_builtin():
    grammar = rule("stop | go <item> | <number>", item=[], number=["2"])
    assert set(sentences(grammar)) == {"stop", "two"}


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"items": ["tea"]}, "did you mean <item>"),
        ({"item": "tea"}, "expected a list"),
        ({"item": ["tea", 5]}, "list 'item':2:1: expected text, not int"),
        ({"item": ["tea", "hot ☕"]}, "list 'item':2:5: cannot pronounce '☕'"),
        ({"item": []}, "no sentence"),
        (["tea"], "expected rule names"),
    ],
)
def test_bad_lists(lists, message):
    with pytest.raises(GrammarError, match=message):
        rule("<item>", item=["tea"]).with_lists(lists)


@pytest.mark.parametrize("phrases", [[], [" "], "yes", None, [["yes"]], ["..."], ["a | b"]])
def test_bad_phrases(phrases):
    with pytest.raises(GrammarError, match=r"^phrases"):
        compile_phrases(phrases, LEXICON)


def test_a_phrase_list_has_no_rules_to_fill():
    with pytest.raises(GrammarError, match="use JSGF"):
        compile_phrases(["yes"], LEXICON).with_lists({"item": ["tea"]})
