"""`streamasr grammar test`, and `streamasr evaluate` with meanings."""

import json

import pytest

from streamasr.cli import main
from tests.support.clips import clip_path
from tests.support.orders import CATALOGS

GRAMMAR = "public <buy> = <number> {count} (coffees | teas | ticket) {item} please;"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "buy.jsgf").write_text(GRAMMAR)

    def run(*arguments, **files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text)
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


def test_a_failing_case_says_where_it_stopped_and_what_could_follow(run):
    cases = [
        {"text": "two teas please", "intent": "buy", "values": {"count": 2}},
        {"text": "twenty one lattes please"},
        {"text": "two teas please", "slots": {"item": "teas"}},
        {"text": "not two teas please", "matched": False},
    ]
    status, out, _ = run(
        "grammar", "test", "buy.jsgf", "c.jsonl", c_jsonl="\n".join(map(json.dumps, cases))
    )
    assert status == 1
    assert out.splitlines() == [
        "c.jsonl:2: twenty one lattes please",
        "  no match: it stops after 'twenty one'",
        "  next could come: coffees, hundred, million, teas, thousand, ticket",
        "c.jsonl:3: two teas please",
        '  slots: expected {"item": "teas"}, found {"count": "two", "item": "teas"}',
        "2 of 4 cases pass",
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c_txt", "# Orders\ntwo teas please\n\n1 ticket, please\n"),
        ("c_csv", "Text,Slots,Matched\ntwo teas please,count=two; item=teas,\nlattes,,no\n"),
        ("c_json", '[{"text": "two teas please"}, {"text": "lattes", "matched": false}]'),
    ],
)
def test_cases_in_other_forms(run, name, text):
    found = run("grammar", "test", "buy.jsgf", name.replace("_", "."), **{name: text})
    assert found[:2] == (0, "2 of 2 cases pass\n")


def test_items_count_in_any_order_and_none_may_be_added(run):
    items = [{"slots": {"food": "fries"}}, {"kind": "drink", "count": 2, "slots": {"drink": "tea"}}]
    texts = ["two teas and fries", "two large teas and fries", "two teas, fries and a cookie"]
    cases = "\n".join(json.dumps({"text": text, "items": items}) for text in texts)
    status, out, _ = run("grammar", "test", CATALOGS / "cafe.toml", "c.jsonl", c_jsonl=cases)
    assert (status, out.splitlines()[-1], "c.jsonl:1" in out) == (1, "1 of 3 cases pass", False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"text": "a"}\n{"text": "b",}', "c.jsonl:2: this is not valid JSON"),
        ('{"text": "a", "slot": {}}', "c.jsonl:1: 'slot' is unknown"),
        ('{"text": "a", "items": {}}', "c.jsonl:1: items is not a list"),
        ("", "has no cases"),
    ],
)
def test_a_bad_case_is_named(run, text, message):
    status, _, errors = run("grammar", "test", "buy.jsgf", "c.jsonl", c_jsonl=text)
    assert (status, message in errors) == (2, True)


def test_evaluate_counts_right_wrong_and_rejected_slots_apart(run, tmp_path):
    rows = {
        "two coffees please": "count=two; item=coffees",
        "one ticket please": "count=one; item=teas",
        "unrelated": "count=one; item=teas",
        "cancel my order": "",
    }
    manifest = "audio\tslots\n" + "".join(f"{clip_path(c)}\t{slots}\n" for c, slots in rows.items())
    flags = "--grammar buy.jsgf --config tiny --errors --json --fail-under 51 --plot t.svg"
    status, out, errors = run("evaluate", "m.tsv", *flags.split(), m_tsv=manifest)
    wrong, rejected, overall, *sweep = map(json.loads, out.splitlines())
    assert (status, "50.0% are right" in errors) == (1, True)
    assert (wrong["row"], wrong["outcome"], wrong["found_slots"]["item"]) == (
        "m.tsv:3",
        "wrong",
        "ticket",
    )
    assert (rejected["row"], rejected["outcome"]) == ("m.tsv:4", "rejected")
    assert [overall[name] for name in ("right", "wrong", "rejected")] == [50, 25, 25]
    assert {"name": "sensitivity=0.7", "right": 50, "wrong": 25, "rejected": 25} in sweep
    assert "<svg" in (tmp_path / "t.svg").read_text()


def test_evaluate_scores_items(run):
    items = [{"count": 12, "slots": {"food": "burger"}}]
    manifest = f"audio\titems\n{clip_path('running/twelve cheeseburgers')}\t{json.dumps(items)}\n"
    flags = ("--grammar", CATALOGS / "cafe.toml", "--config", "tiny", "--fail-under", 100)
    assert run("evaluate", "m.tsv", *flags, m_tsv=manifest)[0] == 0
