"""Trains on a few synthetic clips. That shows the stages work, and says nothing of accuracy."""

import json
import subprocess
import time

import numpy as np
import pytest

from streamasr.acoustic.model_dir import ModelFolder
from streamasr.cli import main
from tests.support.clips import MENU, clip_path
from tests.support.daemons import STREAMASR

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    rows = [f"{clip_path(text)}\t{text}\ttrain" for text in [*MENU, "yes", "no"] * 3]
    rows += [f"{clip_path(text)}\t{text}\t{split}" for text in MENU for split in ("dev", "test")]
    path = tmp_path_factory.mktemp("training") / "manifest.tsv"
    path.write_text("\n".join(["audio\ttext\tsplit", *rows]))
    return path


@pytest.fixture(scope="module")
def resumed(manifest):
    """The model and the log of a run that was killed once."""
    pytest.importorskip("torch")
    model = manifest.with_name("model")
    command = [*STREAMASR, "train", manifest, "--out", model, "--minutes", "0.02"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as first:
        assert any(line.endswith(" triphones\n") for line in first.stderr)
        first.kill()
    second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 0, second.stderr
    return model, second.stderr


def test_training_survives_a_kill_and_its_model_runs(manifest, resumed, capsys):
    model, log = resumed
    assert "monophones" not in log
    assert "on dev" in log
    assert set(ModelFolder(model).description.streams) == {"mfcc", "dmfcc", "learned"}
    assert main(["evaluate", str(manifest), "--model", str(model), "--config", "tiny"]) == 0
    capsys.readouterr()

    options = ["--model", str(model), "--config", "paper", "--sensitivity", "1", "--json"]
    assert main(["evaluate", str(manifest), *options]) == 0
    assert json.loads(capsys.readouterr().out)["right"] == 100

    other = manifest.with_name("other.tsv")
    other.write_text(manifest.read_text().replace("\tyes\t", "\tyeah\t"))
    assert main(["train", str(other), "--out", str(model), "--minutes", "0"]) == 2
    assert "other data" in capsys.readouterr().err


def test_a_cluster_gives_the_same_model_though_a_worker_is_killed(manifest, resumed, cluster):
    (address, workers), here, there = cluster, resumed[0], manifest.with_name("there")
    options = ["--minutes", "0", "--out", "there", "--scheduler", address]
    command = [*STREAMASR, "train", manifest.name, *options]
    with subprocess.Popen(command, cwd=manifest.parent, stderr=subprocess.PIPE, text=True) as run:
        assert any(line.endswith(" triphones\n") for line in run.stderr)
        time.sleep(0.3)  # into that stage
        workers[0].kill()
        log = run.stderr.read()
    assert run.returncode == 0, log
    ours, theirs = (ModelFolder(model).description.streams for model in (here, there))
    assert theirs == {name: ours[name] for name in ("mfcc", "dmfcc")}
    for path in there.rglob("*.npz"):
        with np.load(path) as theirs, np.load(here / path.relative_to(there)) as ours:
            assert all(np.array_equal(ours[name], theirs[name]) for name in ours), path


def test_too_few_rows_are_refused(tmp_path, capsys):
    (tmp_path / "few.csv").write_text(f"audio,text\n{clip_path('yes')},yes\n")
    assert main(["train", str(tmp_path / "few.csv"), "--out", str(tmp_path / "model")]) == 2
    assert "at least 10" in capsys.readouterr().err
