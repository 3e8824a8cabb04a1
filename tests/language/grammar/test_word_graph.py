"""The compiled graph against brute force, and its size."""

import itertools
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from streamasr.language.grammar import expander, fsa_ops
from streamasr.language.grammar.grammar import compile_phrases
from tests.language.support import LEXICON, accepts, hear, ids, jsgf, rule, seeded, sentences

LONGEST = 4
HALF = math.log(2)


# An expansion here is its JSGF text, and its sentences up to LONGEST words with their costs.
def cheapest(pairs):
    costs = {}
    for words, cost in pairs:
        if len(words) <= LONGEST:
            costs[words] = min(cost, costs.get(words, math.inf))
    return costs


def series(first, second):
    pairs = itertools.product(first[1].items(), second[1].items())
    return f"({first[0]} {second[0]})", cheapest((a + b, x + y) for (a, x), (b, y) in pairs)


def choice(weighted):
    total = sum(weight for weight, _ in weighted)
    text = " | ".join(f"/{weight}/ {option[0]}" for weight, option in weighted)
    return f"({text})", cheapest(
        (words, cost + math.log(total / weight))
        for weight, option in weighted
        for words, cost in option[1].items()
    )


def optional(item):
    return f"[{item[0]}]", choice([(1, item), (1, ("", {(): 0.0}))])[1]


def plus(item):
    once = "", {words: cost + HALF for words, cost in item[1].items()}
    runs = itertools.accumulate([once] * LONGEST, series)
    return f"{item[0]}+", cheapest(pair for _, costs in runs for pair in costs.items())


def word(text):
    return text, {(text,): 0.0}


expansions = st.recursive(
    st.sampled_from([*map(word, ["go", "up", "on"] * 3), ("<NULL>", {(): 0.0}), ("<VOID>", {})]),
    lambda inner: st.one_of(
        st.builds(series, inner, inner),
        st.lists(st.tuples(st.integers(1, 3), inner), min_size=2, max_size=3).map(choice),
        inner.map(optional),
        inner.map(plus),
        inner.map(lambda item: (f"{item[0]}*", optional(plus(item))[1])),
        inner.map(lambda item: (f"{item[0]} {{slot}}", item[1])),
    ),
    max_leaves=12,
)


def check_against_brute_force(expansion):
    text, costs = choice([(1, expansion), (1, word("stop"))])
    grammar = rule(text)
    expected = {" ".join(words): cost for words, cost in costs.items() if words}
    assert sentences(grammar, LONGEST) == pytest.approx(expected, abs=1e-4)
    for spoken in expected:
        assert grammar.interpret(ids(grammar, spoken)).text == spoken
    graph = grammar.graph
    reached, ending = {0}, {node for node, cost in enumerate(graph.final_cost) if cost < math.inf}
    arcs = list(zip(graph.arc_source.tolist(), graph.arc_target.tolist(), strict=True))
    for _ in range(min(len(graph.final_cost), 60)):
        reached |= {target for source, target in arcs if source in reached}
        ending |= {source for source, target in arcs if target in ending}
    assert reached == ending == set(range(len(graph.final_cost)))
    assert set(graph.arc_word.tolist()) == set(range(len(graph.words)))


@seeded
@given(expansions)
@example(plus(plus(optional(word("go")))))
def test_sentences_and_costs_equal_brute_force(expansion):
    check_against_brute_force(expansion)


@seeded
@given(expansions)
def test_the_ways_of_large_grammars_equal_brute_force_too(expansion):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fsa_ops, "_FEW_ARCS", 0)
        check_against_brute_force(expansion)


def test_plain_alternatives_are_even_and_options_and_repeats_cost_log_two():
    third = math.log(3)
    assert sentences(rule("go [on] | up+ | stop"), 2) == pytest.approx(
        {
            "go": third + HALF,
            "go on": third + HALF,
            "up": third + HALF,
            "up up": third + 2 * HALF,
            "stop": third,
        }
    )


def test_phrases_share_prefixes_and_suffixes_but_do_not_recombine():
    menu = ["one ticket please", "one coffee please", "two coffees please", "cancel my order"]
    grammar = compile_phrases(menu, LEXICON)
    assert set(sentences(grammar)) == set(menu)
    assert len(grammar.graph.arc_word) == 9


def test_a_grammar_that_is_too_costly_to_determinise_stays_small_and_right():
    grammar = rule("(go | up)* go" + " (go | up)" * 24)
    assert len(grammar.graph.arc_word) < 200
    assert accepts(grammar, "up go" + " up" * 24)
    assert not accepts(grammar, "go up" + " up" * 24)


def made_up_names(count):
    syllables = [consonant + vowel for consonant in "bdklmnrst" for vowel in "aeiou"]
    names = itertools.islice(itertools.product(syllables, repeat=3), count)
    return ["".join(parts).title() for parts in names]


@pytest.mark.report("OHF-Voice/speech-to-phrase#53")
def test_items_by_numbers_compile_without_listing_sentences():
    items, numbers = made_up_names(400), [str(number) for number in range(1, 1501)]
    grammar = rule("add <count> {count} <item> {item}", count=numbers, item=items)
    assert len(grammar.graph.arc_word) < 2000
    meaning = hear(grammar, f"add twelve hundred and six {items[-1].lower()}")
    assert meaning.slots == {"count": "1206", "item": items[-1]}


@pytest.mark.report("OHF-Voice/speech-to-phrase#53")
@pytest.mark.slow
def test_ten_thousand_names_are_not_copied_for_each_way_in():
    names = made_up_names(10_000)
    grammar = rule("[a ticket] [to] <station> {to} [please]", station=names)
    assert len(grammar.graph.arc_word) < 21_000  # once from the start, once after "to"
    assert hear(grammar, f"to {names[7777].lower()}").slots == {"to": names[7777]}


def test_options_at_the_ends_of_one_list_do_not_each_copy_the_next_list():
    names = made_up_names(600)
    first = " | ".join(f"{name} [{other}]" for name, other in itertools.pairwise(names))
    grammar = rule(f"({first}) <next>", next=[f"go {name}" for name in names] + names)
    assert len(grammar.graph.arc_word) < 6 * len(names)
    assert accepts(grammar, f"{names[5]} {names[9]}".lower())


def doubling(levels, leaf):
    rules = (f"<r{level}> = <r{level + 1}> <r{level + 1}>;" for level in range(levels))
    return f"public {' '.join(rules)} <r{levels}> = {leaf};"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (doubling(60, "go"), "more than 500,000 arcs"),
        (doubling(12, "[go]"), "too many optional parts"),
        (
            "public " + "".join(f"<r{n}> = <r{n + 1}>;" for n in range(500)) + "<r500> = go;",
            "nest more than 200 deep",
        ),
        ("public <a> = go" + "+" * 5000 + ";", "nest more than 200 deep"),
        ("public <a> = " + "(" * 5000, "1:64: brackets nest more than 50 deep"),
        ("public <a> = " + "o" * 101 + ";", "over 100 characters"),
        ("public <a> = " + "go " * 700_000, "longer than 2,000,000 characters"),
    ],
    ids=lambda text: text[:24],
)
@pytest.mark.slow
def test_limits_are_refused_by_name(text, message):
    with pytest.raises(GrammarError, match=message):
        jsgf(text)


def test_readings_count_towards_the_size_limit(monkeypatch):
    monkeypatch.setattr(expander, "MAX_ARCS", 20)
    rule("go up on")
    with pytest.raises(GrammarError, match="more than 20 arcs"):
        rule("$1,234.56")


def test_too_many_different_words_are_refused(monkeypatch):
    monkeypatch.setattr(expander, "MAX_WORDS", 50)
    with pytest.raises(GrammarError, match="more than 50 different words"):
        compile_phrases([name.lower() for name in made_up_names(51)], LEXICON)
