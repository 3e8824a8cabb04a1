"""When to ask Whisper, and how long to wait for it."""

import logging
import time
from dataclasses import dataclass

from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.whisper.interface import Deadline, Listener
from streamasr.acoustic.whisper.store import open_whisper
from streamasr.combine.interface import FirstOpinion, SecondOpinion
from streamasr.combine.result import RecognitionResult
from streamasr.combine.second_opinion.proposals import compare, corrected
from streamasr.combine.second_opinion.sentences import rescored, score_sentences
from streamasr.combine.second_opinion.weights import OpinionWeights
from streamasr.config.rescoring import AccurateConfig

_log = logging.getLogger(__name__)


def open_second_opinion(config: AccurateConfig, model: ModelFolder) -> SecondOpinion | None:
    if not config.enabled:
        return None
    whisper = open_whisper(config.model, model.description.language)
    return WhisperOpinion(whisper, OpinionWeights.of(model), config)


@dataclass(frozen=True)
class WhisperOpinion:
    """It runs where an utterance is finalised, which for live audio is not the audio loop."""

    whisper: Listener
    weights: OpinionWeights
    config: AccurateConfig

    def __call__(self, first: FirstOpinion) -> RecognitionResult:
        result, weights = first.result, self.weights
        is_dictation = result.grammar.is_dictation
        if is_dictation and "proposal" not in weights.confidence:
            return first.result
        weakest = min(result.word_confidences) if is_dictation else result.confidence
        if result.confidence < weights.hopeless or weakest >= weights.sure:
            return first.result
        setting = "dictation_deadline" if is_dictation else "deadline"
        seconds = getattr(self.config, setting)
        deadline = Deadline(time.monotonic() + seconds)
        try:
            if not is_dictation:
                return rescored(first, score_sentences(first, self.whisper, deadline), weights)
            comparison = compare(first, self.whisper, deadline)
            return corrected(first, comparison, weights) if comparison else first.result
        except TimeoutError:
            _log.warning(
                "the second opinion took over %g s, so the first pass's result stands:"
                " free some CPU, or raise accurate.%s",
                seconds,
                setting,
            )
            return first.result
