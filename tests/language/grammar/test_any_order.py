"""`<anyorder>`, and the built-in rules for openings and politeness."""

import itertools

import pytest

from streamasr import GrammarError
from streamasr.language.grammar.grammar import compile_file
from streamasr.language.parsing import parse_text
from tests.language.support import LEXICON, hear, jsgf, rule


def sentences(grammar, node=0, said=()):
    graph = grammar.graph
    found = {" ".join(said)} if graph.final_cost[node] < float("inf") else set()
    for arc in (graph.arc_source == node).nonzero()[0]:
        found |= sentences(
            grammar, graph.arc_target[arc], (*said, graph.words[graph.arc_word[arc]])
        )
    return found


def test_each_part_comes_once_in_any_order():
    orders = [("big", "hot", "dark roast"), ("big", "dark roast")]
    wanted = {f"a {' '.join(way)} tea" for parts in orders for way in itertools.permutations(parts)}
    assert sentences(rule("a (<anyorder> big [hot] (dark roast)) tea")) == wanted


def test_tags_keep_their_parts_and_their_spoken_order():
    meaning = hear(rule("<anyorder> (big | small) {size} [hot {heat}] tea {drink}"), "tea hot big")
    assert meaning.slots == {"size": "big", "heat": "hot", "drink": "tea"}
    assert [tag.name for tag in meaning.tags] == ["drink", "heat", "size"]


@pytest.mark.parametrize(
    ("expansion", "message"),
    [
        ("a <anyorder> b c", "must begin a group"),
        ("<anyorder> a", "has 1 parts"),
        ("<anyorder> a b c d e f g h", "from 2 to 7"),
    ],
)
def test_a_misplaced_mark_is_an_error(expansion, message):
    with pytest.raises(GrammarError, match=message):
        rule(expansion)


def test_a_grammars_own_rules_keep_their_meaning(tmp_path):
    own = "public <a> = <anyorder> tea <polite>; <anyorder> = any; <polite> = now;"
    assert sentences(jsgf(own)) == {"any tea now"}
    (tmp_path / "mine.jsgf").write_text("grammar mine; public <opening> = ahoy;")
    main = "import <builtin.*>; import <mine.*>; public <a> = <opening> tea;"
    (tmp_path / "main.jsgf").write_text(main)
    assert sentences(compile_file(tmp_path / "main.jsgf", LEXICON)) == {"ahoy tea"}


@pytest.mark.parametrize("opening", ["hi can I please have", "we'd like to order", "give me", ""])
def test_openings_and_politeness_add_no_value(opening):
    grammar = rule("[<opening>] <number> {count} teas [<polite>]")
    meaning, skipped = parse_text(grammar, f"{opening} 2 teas, thank you")
    assert (meaning.slots, meaning.values, skipped) == ({"count": "two"}, {"count": 2}, [])
