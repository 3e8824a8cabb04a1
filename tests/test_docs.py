"""The manual's links, commands, configs and names of code all exist."""

import functools
import importlib
import re
import shlex

import pytest

from streamasr import load_config
from streamasr.cli import build_parser
from tests.support import ROOT

PAGES = [
    *sorted(ROOT.glob("README*.md")),
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
]
TEXTS = {page: page.read_text("utf-8") for page in PAGES}


def blocks(kind):
    pattern = re.compile(f"```{kind}\n(.*?)```", re.DOTALL)
    return [block for text in TEXTS.values() for block in pattern.findall(text)]


def anchors(page):
    headings = re.findall("^#+ (.*)", TEXTS[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_every_script_that_is_named_exists():
    named = {path for text in TEXTS.values() for path in re.findall(r"scripts/[\w/-]+", text)}
    assert len(named) > 5
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_every_command_parses():
    lines = "".join(blocks("sh")).replace("\\\n", "")
    commands = re.findall(r"^(?:\.venv/bin/)?streamasr ([^>\n]*)", lines, re.MULTILINE)
    assert len(commands) > 20
    for command in commands:
        assert callable(build_parser().parse_args(shlex.split(command, comments=True)).run)


def test_every_config_loads(tmp_path):
    configs = [text for text in blocks("toml") if "[project" not in text and "[kinds" not in text]
    assert configs
    for text in configs:
        (tmp_path / "kiosk.toml").write_text(text)
        assert load_config(tmp_path / "kiosk.toml") != load_config()


def test_the_map_of_the_papers_names_real_code():
    named = re.findall(r"`(\w+/[\w/]+)\.py(?:: ([\w.]+))?`", TEXTS[ROOT / "docs/architecture.md"])
    assert len(named) > 20
    for module, name in named:
        found = importlib.import_module(f"streamasr.{module.replace('/', '.')}")
        assert functools.reduce(getattr, name.split(".") if name else [], found)
