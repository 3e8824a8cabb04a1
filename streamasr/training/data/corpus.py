"""Recordings and their pronunciations, decoded once for all the stages of training."""

import functools
from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.interface import SILENCE_NAME
from streamasr.audio.files import read_audio
from streamasr.errors import GrammarError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording
from streamasr.training.workspace import Workspace, on_every_core, report
from streamasr.util.arrays import Floats

_FULL_SCALE = 32767

Transcript = list[list[list[int]]]  # words, each with its pronunciations, each a list of phones


class Corpus:
    def __init__(
        self, name: str, recordings: Sequence[Recording], lexicon: Lexicon, workspace: Workspace
    ) -> None:
        self.name = name
        self.recordings = recordings
        self.lexicon, self.language = lexicon, lexicon.language
        self.phones = (SILENCE_NAME, *self.language.phones)
        self.vowels = np.isin(self.phones, self.language.vowels)
        self._audio = workspace.table(
            f"{name}-audio", lambda: on_every_core(_read_pcm, recordings, "reading"), np.int16
        )

    def __len__(self) -> int:
        return len(self.recordings)

    def samples(self, clip: int, start: int = 0, stop: int | None = None) -> Floats:
        return np.asarray(self._audio[clip][start:stop] / np.float32(_FULL_SCALE), np.float32)

    @functools.cached_property
    def transcripts(self) -> list[Transcript]:
        """Empty for a clip whose text cannot be pronounced."""
        pronounce = functools.cache(self._pronounce)
        transcripts: list[Transcript] = []
        for recording in self.recordings:
            try:
                words = self.lexicon.transcript_words(recording.text)
                transcripts.append([pronounce(word) for word in words])
            except GrammarError as error:
                report(f"leaving out {recording.audio}: {error}")
                transcripts.append([])
        return transcripts

    def _pronounce(self, word: str) -> list[list[int]]:
        return [list(map(self.phones.index, pron)) for pron in self.lexicon.pronounce(word)]


def _read_pcm(recording: Recording) -> Floats:
    return np.round(np.clip(read_audio(recording.audio), -1, 1) * _FULL_SCALE)
