"""Runs clips through the engine, and keeps what the prosodic rescorer would be given."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.prosody.templates import Entry
from streamasr.audio import RATE
from streamasr.combine.interface import NBest, UtteranceContext
from streamasr.combine.rescorers.interpolation import ProsodyNBest, prosody_nbest
from streamasr.combine.rescorers.morae import TimedWord
from streamasr.config import load_config
from streamasr.engine.bank.bank import LoadedGrammar
from streamasr.engine.online.stream import Stream
from streamasr.engine.resources import RecognizerResources
from streamasr.events import Run
from streamasr.frontend.contour import Contour
from streamasr.language.grammar.grammar import Grammar
from streamasr.training.workspace import Arrays
from streamasr.util.arrays import Floats

ClipNBest = tuple[list[str], ProsodyNBest]  # the text of each hypothesis, and the n-best list


def in_white_noise(samples: Floats, snr_db: float | None, seed: int) -> Floats:
    if snr_db is None:
        return samples
    deviation = samples.std() * 10 ** (-snr_db / 20)
    noise = np.random.default_rng(seed).normal(0, deviation, len(samples))
    return samples + noise.astype(np.float32)


class NBestCollector:
    """Decodes each clip as one utterance, and returns its n-best list.

    With `aligning`, one decoder is used in place of the whole bank.
    """

    def __init__(self, model: Path, aligning: bool = False) -> None:
        description = ModelFolder(model).description
        stream = "learned" if "learned" in description.streams else "mfcc"
        config = load_config(
            None,
            model=model,
            language=description.language,
            bank={"workers": 0, "decoders": [stream] if aligning else None},
            prosody={"enabled": False},
        )
        self._resources = RecognizerResources(config, [self._collect])
        self._result: ClipNBest | None = None
        self.samples = np.zeros(0, np.float32)  # the audio that the last n-best's frames index

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.bank.close()

    def load(self, grammar: Grammar) -> LoadedGrammar:
        return self._resources.bank.load(grammar.name, grammar)

    def decode(self, samples: Floats, grammar: LoadedGrammar) -> ClipNBest | None:
        """The clip's n-best list, or None if no complete sentence was found."""
        self._result = None
        stream = Stream(self._resources.start_stream(lambda: (grammar,), RATE, "clip", Run(), True))
        stream.press()
        stream.feed(samples)
        stream.release()
        return self._result

    def _collect(self, context: UtteranceContext, nbest: NBest) -> NBest:
        """A rescorer that records the n-best list and changes nothing."""
        if prosodic := prosody_nbest(context, nbest):
            texts = [
                context.grammar.interpret(hypothesis.words).text for hypothesis in nbest.hypotheses
            ]
            self._result, self.samples = (texts, prosodic), context.samples
        return nbest


def nbest_to_arrays(results: Sequence[ClipNBest | None]) -> Arrays:
    nbests = [result[1] for result in results if result]
    rest = [
        result
        and (result[0], result[1].costs, result[1].hypotheses, result[1].snr_db, result[1].fit)
        for result in results
    ]
    return {
        "contours": np.hstack([np.zeros((2, 0)), *(np.array(nbest.contour) for nbest in nbests)]),
        "ends": np.cumsum([len(nbest.contour.log_f0) for nbest in nbests], dtype=int),
        "rest": np.frombuffer(json.dumps(rest).encode(), np.uint8),
    }


def nbest_from_arrays(arrays: Arrays) -> list[ClipNBest | None]:
    contours = iter(np.split(arrays["contours"], arrays["ends"], axis=1))
    results: list[ClipNBest | None] = []
    for row in json.loads(arrays["rest"].tobytes()):
        if row is None:
            results.append(None)
            continue
        texts, costs, hypotheses, snr_db, fit = row
        timed = [
            [
                TimedWord(Entry(word, morae, tuple(nuclei), alone), edges)
                for (word, morae, nuclei, alone), edges in words
            ]
            for words in hypotheses
        ]
        results.append((texts, ProsodyNBest(costs, timed, Contour(*next(contours)), snr_db, fit)))
    return results
