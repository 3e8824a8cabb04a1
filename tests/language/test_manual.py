"""The examples in docs/grammars.md."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

from streamasr.language.grammar.grammar import compile_phrases
from tests.language.support import LEXICON, hear, jsgf, rule

MANUAL = (Path(__file__).parents[2] / "docs" / "grammars.md").read_text("utf-8")


def block(kind):
    return re.search(f"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1]


def table(first_heading):
    rows = re.search(rf"\| {first_heading} \|.*\n.*\n((?:\|.*\n)+)", MANUAL)[1].splitlines()
    return [
        [cell.strip("` ").replace("\\|", "|") for cell in row[1:-1].split(" | ")] for row in rows
    ]


def test_the_sample_grammar():
    spoken = re.search('Saying "(.*?)"', MANUAL)[1]
    meaning = dataclasses.asdict(hear(jsgf(block("jsgf")), spoken))
    del meaning["words"], meaning["tags"], meaning["items"], meaning["skipped"]
    assert meaning == json.loads(block("json"))


@pytest.mark.parametrize(("expansion", "spoken", "slots"), table("Expansion"))
def test_tags(expansion, spoken, slots):
    assert hear(rule(expansion), spoken).slots == json.loads(slots)


@pytest.mark.parametrize(("name", "spoken", "value"), [row[:3] for row in table("Rule")])
def test_builtin_rules(name, spoken, value):
    assert hear(rule(name), spoken).values == {name.strip("<>"): json.loads(value)}


@pytest.mark.parametrize(("written", "spoken_forms"), table("Written"))
def test_written_words(written, spoken_forms):
    for spoken in spoken_forms.split("; "):
        assert hear(compile_phrases([written], LEXICON), spoken).text == written


def test_the_sample_lexicon(tmp_path):
    (tmp_path / "words.txt").write_text(block("lexicon"))
    lexicon = LEXICON.with_file(tmp_path / "words.txt")
    assert lexicon.pronounce("pho") == (("F", "AH"), ("F", "OW"))
    assert not compile_phrases(["Quesarito", "7UP"], lexicon).guessed
