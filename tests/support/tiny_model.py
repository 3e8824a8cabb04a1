"""Trains a tiny model on the synthetic clips, to keep as the fixture of a format.

python -m tests.support.tiny_model tests/promises/stored/model-N
"""

import sys
import tempfile
from pathlib import Path

from streamasr.cli import main
from streamasr.language.languages import ENGLISH
from streamasr.language.lexicon.dictionary import Dictionary
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training import pronunciation
from streamasr.training.nnet import model, trainer
from tests.support.clips import MENU, clip_path

SENTENCES = [*MENU, "yes", "no"]


def train(out):
    trainer._WIDTH, trainer._BATCHES, model.LAYOUT = 32, 1, ((1, 1), (1, 1), (1, 1))
    with tempfile.TemporaryDirectory() as work:
        rows = [f"{clip_path(text)}\t{text}\ttrain" for text in SENTENCES * 8]
        rows += [f"{clip_path(text)}\t{text}\tdev" for text in MENU]
        manifest = Path(work, "synthetic", "manifest.tsv")
        manifest.parent.mkdir()
        manifest.write_text("\n".join(["audio\ttext\tsplit", *rows]))
        assert not main(["train", str(manifest), f"--out={out}", f"--work={work}", "--minutes=1.5"])
    entries = pronunciation.read_cmudict()
    listed = Dictionary.of({word: entries[word] for word in " ".join(SENTENCES).split()})
    guesser = pronunciation.train_guesser(dict(list(entries.items())[::150]))
    notice = (out / "lexicon" / "NOTICE").read_text("utf-8")
    Lexicon(ENGLISH, listed, guesser, notice).save(out / "lexicon")


if __name__ == "__main__":
    train(Path(sys.argv[1]))
