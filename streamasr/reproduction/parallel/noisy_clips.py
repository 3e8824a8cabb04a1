"""Digits, letters and commands in recorded noise, and the live engine's errors on them."""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.config import Config, load_config
from streamasr.engine.recognizer import Recognizer
from streamasr.errors import ManifestError
from streamasr.evaluation.accuracy import edit_distance
from streamasr.events import Event, Final
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording, in_split
from streamasr.reproduction import read_corpus
from streamasr.training.data import augment
from streamasr.training.lm import kneser_ney
from streamasr.training.lm.text import read_sentences
from streamasr.training.workspace import Arrays, Workspace, on_every_core
from streamasr.util.arrays import Floats

CORPORA = {"AN4": "en-an4", "Speech Commands": "en-speech-commands"}
COUNTS = ("errors", "lead_words", "unanswered")
_CLIPS_A_CORPUS = 130
_UNPRUNED = 1_000_000  # words and n-grams
_LONG_NOISE = 20 * RATE
_LEAD, _TAIL = RATE, RATE // 4  # noise adaptation uses the second of noise before the speech


def counted(events: list[Event], text: str) -> tuple[int, int, bool]:
    """A clip's `COUNTS`. Words that were heard in the noise before the speech are errors too."""
    words = [word for event in events if isinstance(event, Final) for word in event.words]
    errors = edit_distance(text.lower().split(), [word.word for word in words])
    return errors, sum(word.end <= _LEAD / RATE for word in words), not words


def _write_trigram(rows: Sequence[Recording], path: Path) -> None:
    transcripts = path.with_suffix(".txt")
    transcripts.write_text("\n".join(row.text.lower() for row in rows), "utf-8")
    lexicon = Lexicon.load(bundled_model("en") / "lexicon")
    text = read_sentences([transcripts], lexicon, _UNPRUNED, listed_only=False)
    kneser_ney.estimate(text.words, text.tokens, _UNPRUNED).save(path)


class NoisyClips:
    """AN4 is decoded with a trigram of its `train` text, and the commands with a word list.

    As in the paper, a clip is one utterance: push-to-talk is held from its start to its end.
    """

    def __init__(self, corpora: Path, workspace: Workspace) -> None:
        an4, commands = (read_corpus(corpora, name) for name in CORPORA.values())
        tests = [in_split(rows, "test") for rows in (an4, commands)]
        noises = (
            read_audio(row.audio) for row in in_split(read_corpus(corpora, "noise", ()), "test")
        )
        self._noises = [noise for noise in noises if len(noise) >= _LONG_NOISE]
        if not (all(tests) and self._noises):
            raise ManifestError(
                f"give {' and '.join(CORPORA.values())} `test` rows, and noise a `test` row of"
                f" {_LONG_NOISE // RATE} seconds"
            )
        self._commands = sorted({row.text for row in tests[1]})
        self._trigram = workspace.folder / "trigram.npz"
        _write_trigram(in_split(an4, "train"), self._trigram)
        self._clips: list[tuple[Recording, int]] = [
            (recording, corpus)
            for corpus, rows in enumerate(tests)
            for recording in rows[:: -(-len(rows) // _CLIPS_A_CORPUS)]
        ]
        self.words = np.array([len(row.text.split()) for row, _ in self._clips])
        self.corpus = np.array([corpus for _, corpus in self._clips])

    def _noisy_clip(self, clip: int, snr_db: float) -> Floats:
        speech = np.pad(read_audio(self._clips[clip][0].audio), (_LEAD, _TAIL))
        noise = self._noises[clip % len(self._noises)]
        mixed = augment.in_noise(speech, noise, snr_db, np.random.default_rng(clip))
        return np.asarray(mixed / (2 * np.abs(mixed).max() + 1e-9), np.float32)

    def decoded(self, config: Config, snr_db: float, clips: range) -> Arrays:
        """Each of `COUNTS`, for each of those clips."""
        config = load_config(config, dictation={"language_model": self._trigram})
        per_thread = threading.local()

        def count(clip: int) -> tuple[int, int, bool]:
            if not hasattr(per_thread, "recognizer"):
                per_thread.recognizer = Recognizer(config=config)
                per_thread.recognizer.load_grammar("commands", phrases=self._commands)
            recording, corpus = self._clips[clip]
            stream = per_thread.recognizer.stream(grammar="commands" if corpus else None)
            events = stream.press() + stream.feed(self._noisy_clip(clip, snr_db)) + stream.release()
            return counted(events + stream.finish(), recording.text)

        counts = np.array(list(on_every_core(count, clips, "decoding")))
        return dict(zip(COUNTS, counts.T, strict=True))
