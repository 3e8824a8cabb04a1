"""`train --second-opinion-for` from end to end, on synthetic clips, with Whisper stood in for."""

import pytest

from streamasr.acoustic.model_dir import GENERAL_NGRAMS, ModelFolder, bundled_model, bundled_ngrams
from streamasr.acoustic.whisper.interface import HeardWord, TextScore
from streamasr.cli import main
from streamasr.combine.second_opinion.weights import FILE, OpinionWeights
from streamasr.training.confidence import opinion_trials
from streamasr.training.recipes import second_opinion
from tests.support.clips import MENU, clip_path

pytestmark = pytest.mark.slow


class Deaf:
    """It likes short sentences, whatever was said."""

    calls = 0

    def score(self, samples, sentences, deadline):
        self.calls += 1
        lengths = [float(len(spellings[0])) for spellings in sentences]
        return [TextScore(-length, 0.0, -1.0, 0.0, 2, -length) for length in lengths]

    def transcribe(self, samples, most_tokens, deadline):
        self.calls += 1
        return [HeardWord("please", -1.0)]


@pytest.fixture
def whisper(monkeypatch):
    deaf, small = Deaf(), bundled_ngrams("en", GENERAL_NGRAMS)
    monkeypatch.setattr(second_opinion, "open_whisper", lambda *_: deaf)
    monkeypatch.setattr(opinion_trials, "bundled_ngrams", lambda _: small)
    monkeypatch.setattr(second_opinion, "_ROUNDS", 3)
    return deaf


def test_it_writes_weights_that_load_and_a_second_run_asks_nothing(whisper, tmp_path, capsys):
    texts, manifest, out = [*MENU, "yes", "no"], tmp_path / "manifest.tsv", tmp_path / "model"
    rows = [f"{clip_path(text)}\t{text}\t{split}" for text in texts for split in ("train", "dev")]
    manifest.write_text("\n".join(["audio\ttext\tsplit", *rows]))
    command = [
        "train",
        str(manifest),
        f"--second-opinion-for={bundled_model('en')}",
        f"--out={out}",
    ]
    assert main(command) == 0
    log, asked, written = capsys.readouterr().err, whisper.calls, (out / FILE).read_bytes()
    assert all(f" {scene}: " in log for scene in ("command", "near-miss", "dictation"))
    assert written != (bundled_model("en") / FILE).read_bytes()
    weights = OpinionWeights.of(ModelFolder(out))
    assert {"first_odds", "doubt", "evidence"} < weights.confidence["result"].keys()
    assert main(command) == 0
    assert (whisper.calls, (out / FILE).read_bytes()) == (asked, written)
