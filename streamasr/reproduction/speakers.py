"""The speaker-dependent data of the MR-HMM and AT-HMM experiments."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.model_dir import BUNDLED
from streamasr.errors import ManifestError
from streamasr.frontend.mfcc import CEPSTRA, raw_cepstra
from streamasr.frontend.pitch import LagWindowTracker, regressors
from streamasr.frontend.spectrum import clip_spans, power_spectra
from streamasr.language.ja import kana
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording
from streamasr.reproduction import read_corpus
from streamasr.reproduction.folds import fold_rows
from streamasr.training.data.corpus import Corpus, Transcript
from streamasr.training.gmm.bootstrap import Bootstrap
from streamasr.training.gmm.segments import Segments
from streamasr.training.workspace import Workspace, on_every_core
from streamasr.util.arrays import Floats, Longs

DIMENSIONS = 2 * CEPSTRA  # both papers use cepstra and their first differences
_EDGE = 4  # frames that `raw_cepstra` drops at either end
_SPLIT_ROWS = {"train": range(5), "tune": range(5, 6), "test": range(6, 10)}  # of every ten
FOLDS = 5  # each moves the split on by two rows, so that every row is tested twice
_WORD_SPEAKER = "tofugu-kansai-f"


class _KanaCorpus(Corpus):
    """Takes its pronunciations from the `reading` column, so that no kanji has to be guessed."""

    @functools.cached_property
    def transcripts(self) -> list[Transcript]:
        readings = (kana.katakana(recording.columns["reading"]) for recording in self.recordings)
        return [
            [[list(map(self.phones.index, pron)) for pron in kana.pronunciations(reading)]]
            if kana.is_reading(reading)
            else []
            for reading in readings
        ]


class _Part(Corpus):
    """Some rows of a corpus, whose audio is not read again."""

    def __init__(self, name: str, whole: Corpus, rows: Longs) -> None:
        vars(self).update(vars(whole), name=name)
        self._whole, self._rows = whole, rows
        self.recordings = [whole.recordings[row] for row in rows]
        self.transcripts = [whole.transcripts[row] for row in rows]

    def samples(self, clip: int, start: int = 0, stop: int | None = None) -> Floats:
        return self._whole.samples(int(self._rows[clip]), start, stop)


class Speaker:
    """One speaker's recordings and features, which all the folds share."""

    def __init__(
        self, name: str, recordings: Sequence[Recording], language: str, workspace: Workspace
    ) -> None:
        if len(recordings) < 10:
            raise ManifestError(f"{name} has {len(recordings)} recordings: give at least 10")
        self.workspace = Workspace(workspace.folder / name)
        kind = _KanaCorpus if language == "ja" else Corpus
        lexicon = Lexicon.load(BUNDLED / language / "lexicon")
        self.corpus = kind("all", recordings, lexicon, self.workspace)
        clips = range(len(recordings))
        self.frames = self.workspace.table(
            "frames", lambda: on_every_core(self._analyse, clips, "analysing"), np.float32
        )

    def _analyse(self, clip: int) -> Floats:
        """The clip's features, followed by the two F0 regressors. As in the papers, no CMN."""
        spans = clip_spans(self.corpus.samples(clip))
        cepstra = raw_cepstra(np.pad(power_spectra(spans), ((_EDGE, _EDGE), (0, 0)), "edge"))
        return np.hstack([cepstra[:, :DIMENSIONS], regressors(LagWindowTracker().push(spans))])

    def fold(self, number: int = 0) -> Fold:
        rows = {
            split: fold_rows(len(self.corpus), places, 10, number, FOLDS)
            for split, places in _SPLIT_ROWS.items()
        }
        return Fold(self, f"fold-{number}", rows)

    def all_for_training(self) -> Fold:
        return Fold(self, "whole", {"train": np.arange(len(self.corpus))})


class Fold:
    """Phone boundaries are model-labelled, by an aligner that is trained on the `train` rows."""

    def __init__(self, speaker: Speaker, name: str, rows: Mapping[str, Longs]) -> None:
        self._frames, self.rows, self.phones = speaker.frames, rows, speaker.corpus.phones
        self.workspace = Workspace(speaker.workspace.folder / name)
        self.corpora = {split: _Part(split, speaker.corpus, rows[split]) for split in rows}
        self._bootstrap = Bootstrap(self.corpora["train"], self.workspace)

    def clips(self, split: str) -> list[Floats]:
        return [np.array(self._frames[row]) for row in self.rows[split]]

    def segments(self, split: str) -> Segments:
        alignments = self._bootstrap.alignments(self.corpora[split])
        return Segments.of_clips(
            (frames, alignments[k]) for k, frames in enumerate(self.clips(split))
        )


def word_speaker(corpora: Path, workspace: Workspace, name: str = _WORD_SPEAKER) -> Speaker:
    rows = read_corpus(corpora, "ja-tofugu", ("speaker", "reading"))
    return Speaker(name, [row for row in rows if row.columns["speaker"] == name], "ja", workspace)


def sentence_speakers(corpora: Path, workspace: Workspace) -> list[Speaker]:
    names = ("en-arctic", "en-kathleen")
    rows = [row for name in names for row in read_corpus(corpora, name, ("speaker", "text"))]
    return [
        Speaker(name, [row for row in rows if row.columns["speaker"] == name], "en", workspace)
        for name in sorted({row.columns["speaker"] for row in rows})
    ]
