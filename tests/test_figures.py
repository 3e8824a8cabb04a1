"""The command that writes the manual's tables, and the README's copies of them."""

import importlib
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.clips import clip_path

PAGE, README = ((ROOT / name).read_text("utf-8") for name in ("docs/accuracy.md", "README.md"))


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("benchmarking.tables")


def test_the_readme_has_the_figures_of_the_accuracy_page(tables):
    copies = tables.read_table(README, "headline").cells()
    assert len(copies) > 10
    assert copies.items() <= tables.read_table(PAGE, "accuracy").cells().items()


def test_the_page_has_every_table_that_is_measured(tables):
    names = importlib.import_module("benchmarking.figures").TABLES
    assert [name for name in names if not tables.read_table(PAGE, name).rows] == []
    assert PAGE.count("<!-- table:") == len(names)


def test_numeric_headings_replace_their_columns(tables):
    earlier = tables.read_table("<!-- table: a -->\n| Set | 0.5 |\n|---|---|\n| 1 | 2 |\n", "a")
    assert tables.Table(["Set", 0.5], [[1, 3]]).over(earlier) == tables.Table(
        ["Set", "0.5"], [["1", "3"]]
    )


def test_no_table_of_the_page_repeats_a_column(tables):
    for name in importlib.import_module("benchmarking.figures").TABLES:
        columns = tables.read_table(PAGE, name).columns
        assert len(set(columns)) == len(columns), name


def test_a_run_on_some_systems_keeps_the_other_columns(tables):
    earlier = tables.Table(["Set", "a", "b"], [["x", "1", "2"]])
    assert tables.Table(["Set", "b"], [["x", "3"]]).over(earlier).rows == [["x", "1", "3"]]
    assert tables.Table(["Set", "c"], [["x", "3"]]).over(earlier).rows == [["x", "1", "2", "3"]]
    assert tables.Table(["Set", "b"], [["y", "3"]]).over(earlier).rows == [["y", "3"]]


@pytest.mark.slow
def test_a_table_is_measured_written_and_resumed(tables, tmp_path):
    """The clips are synthetic, and one is labelled wrongly."""
    sets = {"commands": {"yes": "yes", "no": "yes"}, "near-misses": {"unrelated": "other"}}
    for name, clips in sets.items():
        (tmp_path / name).mkdir()
        rows = [f"{clip_path(clip)}\t{text}" for clip, text in clips.items()]
        (tmp_path / name / "manifest.tsv").write_text("\n".join(["audio\ttext", *rows]))
    (tmp_path / "docs").mkdir()
    for name in ("README.md", "docs/accuracy.md"):
        shutil.copy(ROOT / name, tmp_path / name)
    line = [
        sys.executable,
        ROOT / "scripts/benchmark",
        "figures",
        ".",
        "--root=.",
        "--only=rejection",
    ]

    def run():
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)

    assert "grammar.jsgf is missing" in run().stderr
    (tmp_path / "commands/grammar.jsgf").write_text("#JSGF V1.0; public <a> = yes | no;")
    first, again = run(), run()
    assert (first.stderr.count("commands"), again.stderr.count("commands")) == (5, 0)
    cells = tables.read_table(
        (tmp_path / "docs/accuracy.md").read_text("utf-8"), "rejection"
    ).cells()
    assert [cell for (_, column), cell in cells.items() if column == "0.7"] == [
        "50.0",
        "50.0",
        "0.0",
    ]
