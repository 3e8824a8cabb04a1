"""The examples in docs/catalogs.md."""

import json
import re
import tomllib

import pytest

from streamasr.cli.parse import describe_parse
from streamasr.language.loading import GrammarSource, compile_ready_made
from streamasr.language.parsing import parse_text
from tests.language.support import LEXICON
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "catalogs.md").read_text("utf-8")


def block(kind):
    return re.search(f"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1]


def table(heading):
    rows = re.search(rf"\| {heading} \|\n.*\n((?:\|.*\n)+)", MANUAL)[1].splitlines()
    return [[cell.strip("` ") for cell in row[1:-1].split(" | ")] for row in rows]


@pytest.fixture(scope="module")
def menu():
    return GrammarSource(catalog=tomllib.loads(block("toml"))).compile(LEXICON)


def test_the_sample_item(menu):
    found = parse_text(menu, re.search('"(Two large .*)" gives', MANUAL)[1])
    assert found.to_dict()["items"] == [json.loads(block("json"))]


@pytest.mark.parametrize(("said", "printed"), table(r"Said \| Understood"))
def test_what_is_understood(menu, said, printed):
    assert describe_parse(parse_text(menu, said).to_dict()) == printed


def test_the_common_grammar():
    common = compile_ready_made("common", LEXICON)
    for intent, sentences in table(r"`intent` \| Said"):
        for said in sentences.split("; "):
            meaning, skipped = parse_text(common, said)
            assert (said, meaning.intent, skipped) == (said, intent, [])
