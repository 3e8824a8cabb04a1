"""Models of other designs, from a few synthetic clips. This says nothing of accuracy."""

import dataclasses

import numpy as np
import pytest

import streamasr
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.cli import main
from streamasr.combine.rescorers.at_hmm import AtHmmRescorer
from streamasr.training.gmm import cepstral
from tests.support.clips import MENU, clip_path, s16le, spoken
from tests.support.daemons import client_of, next_result, serving, write_menu

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    """Runs the command. All runs share their aligner."""
    folder = tmp_path_factory.mktemp("designs")
    rows = [f"{clip_path(text)}\t{text}\ttrain" for text in [*MENU, "yes", "no"] * 6]
    rows += [f"{clip_path(text)}\t{text}\tdev" for text in MENU[:2]]
    (folder / "manifest.tsv").write_text("\n".join(["audio\ttext\tsplit", *rows]))

    def run(out, *options):
        paths = [folder / "manifest.tsv", "--work", folder / "work", "--out", out]
        return main(["train", *map(str, paths), "--minutes", "0", *options])

    return run


@pytest.mark.parametrize(("tying", "covariance"), [("ml-sss", "full"), ("ordered", "diagonal")])
def test_a_design_runs_in_the_daemon(train, short_folder, monkeypatch, tying, covariance):
    # So few frames split hardly a state, which leaves the filler's phones finer than the words'.
    monkeypatch.setattr(cepstral, "FILLER_COST", 20.0)
    model, config = short_folder / "model", short_folder / "one.toml"
    assert train(model, "--tying", tying, "--covariance", covariance) == 0
    hmm = ModelFolder(model).hmm("mfcc")
    assert bool(hmm.correlations.size) == (covariance == "full")
    assert (np.diff(hmm.tied[:, 1:]) == 0).any()  # unlike trees, splitting leaves chains short

    config.write_text('sensitivity = 1\n[bank]\ndecoders = ["mfcc"]\nworkers = 0')
    options = ["--model", model, "--config", config, "--grammar", write_menu(short_folder)]
    with (
        serving(short_folder, *options, "--input", "-") as daemon,
        client_of(short_folder) as client,
    ):
        client.status()
        daemon.stdin.write(s16le(spoken(MENU[1], pause=2)))
        daemon.stdin.flush()
        assert next_result(client).text == MENU[1]


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--tying ordered --covariance full", "leave out --covariance"),
        ("--at-hmm-for en --tying ml-sss", "not a copy"),
        ("--no-cepstral", "give --minutes above 0"),
    ],
)
def test_options_that_clash_are_refused(train, tmp_path, capsys, options, remedy):
    assert train(tmp_path / "model", *options.split()) == 2
    assert remedy in capsys.readouterr().err


def test_an_added_at_hmm_overturns_a_wrong_leader(train, tmp_path, monkeypatch):
    assert train(tmp_path / "model", "--at-hmm-for", "en") == 0
    rescore = AtHmmRescorer.__call__

    def after_a_mistake(rescorer, heard, found):
        right, peas = found.hypotheses[0], heard.grammar.graph.words.index("peas")
        mistaken = [right._replace(words=(*right.words[:-1], peas), cost=right.cost - 0.5), right]
        return rescore(rescorer, heard, dataclasses.replace(found, hypotheses=mistaken))

    def heard(model, **at_hmm):
        settings = {"enabled": True, **at_hmm}
        config = streamasr.load_config("tiny", model=model, sensitivity=1.0, at_hmm=settings)
        phrases = ["one ticket please", "one ticket peas"]
        with streamasr.Recognizer(phrases=phrases, config=config) as recognizer:
            stream = recognizer.stream()
            return (stream.feed(spoken(phrases[0])) + stream.finish())[-1].text

    monkeypatch.setattr(AtHmmRescorer, "__call__", after_a_mistake)
    assert heard(tmp_path / "model", weight=0.0) == "one ticket peas"
    assert heard(tmp_path / "model") == "one ticket please"
    with pytest.raises(streamasr.ConfigError, match="--at-hmm-for"):
        heard(None)
