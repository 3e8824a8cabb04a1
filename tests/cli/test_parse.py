"""`streamasr parse`, and `streamasr grammar` with catalogs."""

import io
import json
import sys

import pytest

from streamasr.cli import main
from tests.support.orders import CATALOGS

GRAMMAR = """#JSGF V1.0;
public <order> = ((one {1} | two {2}) [large {size}] (tea | teas | Dr Pepper) {drink}) {item}+;
public <note> = write <text> {note};"""


@pytest.fixture
def parse(monkeypatch, capsys):
    def run(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        assert main(["parse", *map(str, arguments)]) == 0
        lines = capsys.readouterr().out.splitlines()
        return list(map(json.loads, lines)) if "--json" in arguments else lines

    return run


def test_a_line_of_json_for_each_line_whatever_it_holds(parse):
    text = "\ufeffTwo lattes and a smoothie\r\n\n" + "a " * 400 + "\nnice weather"
    order, *others = parse(text, "--json", "--grammar", CATALOGS / "cafe.toml")
    assert list(order) == ["matched", "intent", "slots", "values", "tags", "items", "skipped"]
    assert (order["matched"], order["items"][0]["count"]) == (True, 2)
    assert order["skipped"] == [{"start": None, "end": None, "text": "a smoothie"}]
    assert [other["matched"] for other in others] == [False] * 3


def test_items_in_plain_words(parse):
    lines = parse("two lattes, extra foam, no sugar\na yak", "--grammar", CATALOGS / "cafe.toml")
    assert lines == ["add 2 drink: latte, extra foam, no sugar, size?", "no match; skipped 'a yak'"]


def test_jsgf_gives_a_tree_of_tags_and_skips_as_speech_does(parse, tmp_path):
    (tmp_path / "a.jsgf").write_text(GRAMMAR)
    lines = (
        "2 teas, one large dr pepper\num, one tea please\nnot one tea\nwrite xyzzy now\nthree teas"
    )
    pair, polite, negated, note, other = parse(lines, "--json", "--grammar", tmp_path / "a.jsgf")
    assert [[inner["name"] for inner in tag["tags"]] for tag in pair["tags"]] == [
        ["2", "drink"],
        ["1", "size", "drink"],
    ]
    assert pair["tags"][1]["text"] == "one large Dr Pepper"
    assert (polite["intent"], [run["text"] for run in polite["skipped"]]) == (
        "order",
        ["um", "please"],
    )
    assert note["slots"] == {"note": "xyzzy now"}
    assert (negated["matched"], other["matched"]) == (False, False)


def test_japanese_jsgf_needs_no_spaces(parse, tmp_path):
    (tmp_path / "a.jsgf").write_text(
        "public <buy> = [<opening>] (東京 | 横浜) {to} まで <枚> {n} <polite>;", "utf-8"
    )
    (found,) = parse(
        "すみません、横浜まで２枚ください",
        "--json",
        "--language",
        "ja",
        "--grammar",
        tmp_path / "a.jsgf",
    )
    assert (found["slots"]["to"], found["values"], found["skipped"]) == ("横浜", {"n": 2}, [])


def test_from_a_spreadsheet_to_a_checked_catalog(tmp_path, capsys):
    rows = "name,category,temperature,calories\nQuesarito,food,,650\n"
    rows += "Peas,food,,\nBees,food,,\nTea,drink,hot|cold,1\n"
    (tmp_path / "menu.csv").write_text(rows)
    out = str(tmp_path / "menu.json")
    assert (
        main(
            [
                "grammar",
                "from-csv",
                str(tmp_path / "menu.csv"),
                "--one-of",
                "Temperature",
                "--out",
                out,
            ]
        )
        == 0
    )
    assert (
        "4 items of the kinds food, drink. Options: temperature. Not spoken: calories"
        in capsys.readouterr().err
    )
    assert main(["grammar", "check", out, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert list(report["guessed"]) == ["quesarito"]
    assert {"distance": 1, "first": "bees", "second": "peas"} in report["sound_alike"]
    assert len(report["samples"]) == 6
    assert all(len(sample["items"]) == 1 and not sample["skipped"] for sample in report["samples"])
