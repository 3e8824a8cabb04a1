"""Phrase and list files: no header, column or markup becomes speech in silence."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from streamasr.language.syntax.phrases import phrase_lines
from tests.language.support import hear, seeded, sentences


def phrases(text, name="menu.txt"):
    return [line.strip() for line in phrase_lines(text, name) if line]


@pytest.mark.parametrize("name", ["menu.txt", "menu.csv"])
@pytest.mark.parametrize(
    "text",
    [
        "Item,Price\nLatte,3.50\nIced tea,2",
        "Item\tPrice\nLatte\t3.50\nIced tea\t2",
        "Item;Price\nLatte;3,50\nIced tea;2,00",
        '"Item","Price"\n"Latte","$3.50"\n"Iced\ntea","$2"',
        "sep=;\nItem;Price\nLatte;3,50\nIced tea;2",
        "Item, Price\nLatte, 3.50\nIced tea, 2.00",
        "Latte,3.50\nIced tea,2",
        "Latte, 3.50\nIced tea, 2.00",
        "Getränk;Preis\nLatte;3,50 €\nIced tea;2 €",
        "Our menu,,\n,,\nSKU,Category,Product name\nS1,Hot,Latte\n,,\nS2,Cold,Iced tea",
        "Item,Price\nLatte,3.50\nItem,Price\nIced tea,",
        "商品名,値段\nLatte,350円\nIced tea,200円",
        "```csv\nItem,Price\nLatte,3.50\nIced tea,2\nTotal,5.50\n```",
        "Item\nLatte\nIced tea",
        "- Latte\n- Iced tea",
        "Latte /1e-20/\nIced tea/1.0/",
    ],
)
def test_only_the_names_are_read_and_a_warning_says_so(caplog, text, name):
    assert phrases(text, name) == ["Latte", "Iced tea"]
    assert name in caplog.text


def test_an_export_may_be_headed_by_its_own_name():
    assert phrases("Topping\nham", "toppings.csv") == ["ham"]


@pytest.mark.parametrize("name", ["menu.txt", "menu.csv"])
@pytest.mark.parametrize(
    "lines",
    [
        ["Yes, please", "No, thanks"],
        ["One ticket, please", "tea", "milk"],
        ["Name, please", "Terminal, 5"],
        ["1,000 yen", "$2,500"],
        ["Latte (large)", "7:30", "$5", "-5", "Note: none", "#1 combo"],
        ["はい、お願いします"],
        ["A B C", "D E F", "T V X"],
        ["0 1 2 3 4", "5 6 7 8 9"],
        ["Say, hello", "Yes, thanks"],
        ["tea", "text,now", "milk"],
    ],
)
def test_phrases_with_punctuation_stay_whole(caplog, lines, name):
    assert phrases("\n".join(lines), name) == lines
    assert not caplog.text


@pytest.mark.parametrize(
    "line", ["yes,please", "a [large] tea", "tea {drink}", "<i>", "1. tea", "tea = T", "B&amp;B"]
)
def test_what_may_be_markup_is_read_with_a_warning_unless_it_is_in_quotes(caplog, line):
    assert phrases(f'"{line}"') == [line]
    assert not caplog.text
    assert phrases(line) == [line]
    assert "menu.txt:1:1" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Item,Price", "only a header"),
        ("Latte\tHot\nTea\tCold", "which column is spoken, of 'Latte', 'Hot'"),
        ("Item,Price\n,3.50\n,2", "which column"),
        ("a\t" * 1025, "over 1,024 columns"),
        ("Kind,Size,Price\nLatte,big,3", "which column"),
        ("volume (0..100) {level}", "Rhasspy's number range"),
        ("two:2 teas", "Rhasspy's substitution"),
        ("a $drinks", "Rhasspy's slot"),
        ("(tea | milk) please", "no alternatives"),
        ("FSG_BEGIN <a>\nNUM_STATES 2", "Sphinx FSG"),
        ("S : NS_B DRINK NS_E\nDRINK : TEA", "Julius"),
        ("0 1 1 0 0\n1 -1 -1 1 0", "Julius DFA"),
        ("% NS_B\n<s> sil", "Julius"),
        ("0 1 tea tea\n1 2 please please\n2", "OpenFst"),
        ("language: en\nintents:\n  Order:\n    data:", "2:1: this is hassil's YAML"),
        ("context:\n  expressions:\n    order:\n      - tea", "Rhino"),
        ("drinks:\n- tea", "YAML"),
        ('["tea", "milk"]', "JSON"),
        ("<drink> ::= tea", "BNF"),
        ("\\data\\\nngram 1=2", "ARPA"),
        ("<html><li>tea", "HTML"),
        ("tea T IY1\nmilk M IH1 L K\nten T EH1 N", "--lexicon"),
    ],
)
def test_other_formats_are_refused_by_name(load, text, message):
    with pytest.raises(GrammarError, match=message):
        load({"menu.txt": text})


def test_a_phrase_list_may_be_named_like_rhasspys_file(load):
    assert set(sentences(load({"menu.ini": "tea"}))) == {"tea"}


def test_a_grammar_is_no_list():
    with pytest.raises(GrammarError, match="this is a grammar"):
        phrases("public <a> = tea;")


def test_an_error_in_a_table_counts_every_line(load):
    with pytest.raises(GrammarError, match=r"menu\.csv:4:1: cannot pronounce '寿司'"):
        load({"menu.csv": 'Item,Notes\ntea,"two\nlines"\n寿司,none'})


def test_the_root_of_a_package_counts_as_the_folder(load):
    main = "grammar com.kiosk.main; import <com.shared.polite.end>; public <a> = tea <end>;"
    files = {"com/kiosk/main.gram": main, "com/shared/polite.gram": "public <end> = please;"}
    grammar = load(files)
    assert hear(grammar, *sentences(grammar)).text == "tea please"
    with pytest.raises(GrammarError, match="no file"):
        load({"com/other/main.gram": main})


NAMES = st.lists(st.sampled_from(["tea", "big,", '6"', "a;b", "No.", "5"]), max_size=3).map(
    lambda words: " ".join(["hot", *words])
)


@settings(seeded, max_examples=60)
@given(
    st.lists(st.tuples(NAMES, st.sampled_from(["3.50", "3,50", "$1,200", ""]), NAMES), min_size=1),
    st.permutations(range(3)),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_export_gives_its_column_of_names(rows, order, delimiter, quoting):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows([row[at] for at in order] for row in [("Name", "Price", "Notes"), *rows])
    assert phrases(file.getvalue(), "menu.csv") == [name for name, _, _ in rows]
