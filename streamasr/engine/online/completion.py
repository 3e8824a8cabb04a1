"""Estimates whether the speaker of a whole sentence that could go on has finished."""

from streamasr.combine.confidence import pause
from streamasr.combine.confidence.calibration import Weights, log_odds
from streamasr.combine.confidence.features import Features
from streamasr.engine.bank.bank import LoadedGrammar
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.engine.online.feature_buffer import FeatureBuffer
from streamasr.engine.online.first_pass import FirstPass
from streamasr.frontend.pipeline import FrontEndSpec
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.search.hypothesis import PartialHypothesis

SHORTEST_PAUSE = 0.2  # seconds; the weights are fitted from here on
# The log odds at which the wait ends: the highest that answer half of the `dev` sentences in 0.5 s,
# with the front end's look-ahead and 40 ms of finalisation.
SURE_ODDS = 3.25


class CompletionEstimator:
    """By Bayes' rule: the grammar gives the prior odds, and the audio the likelihood ratio."""

    def __init__(self, weights: Weights, front_end: FrontEndSpec, audio: AudioBuffer) -> None:
        self._weights, self._front_end, self._audio = weights, front_end, audio
        self._known: tuple[object, float, Features] | None = None  # of the latest pause

    def has_finished(
        self,
        search: FirstPass,
        features: FeatureBuffer,
        loaded: LoadedGrammar,
        best: PartialHypothesis,
    ) -> bool:
        per_block, now = self._front_end.frames_a_block, search.position
        seconds = best.silence * self._front_end.frame_seconds
        stop = now - best.silence // per_block
        start = max(search.start + best.onset // per_block, stop - pause.SPEECH_BLOCKS)
        if seconds < SHORTEST_PAUSE or not search.start <= start < stop:
            return False
        levels, key = self._audio.levels(start, stop), (loaded.key, start, stop, best.words)
        if self._known is None or self._known[0] != key:
            blocks = next(iter(features.frames(start, stop).values()))
            self._known = key, _prior(loaded, best), pause.prosody_features(blocks, levels)
        _, prior, prosody = self._known
        since = self._audio.levels(stop, now + self._front_end.delay)
        found = prosody | pause.pause_features(seconds, since, float(levels.max()))
        return prior + log_odds(self._weights, found) >= SURE_ODDS


def _prior(loaded: LoadedGrammar, best: PartialHypothesis) -> float:
    graph = next(iter(loaded.graphs.values()))
    if isinstance(graph, TreeGraph):
        return pause.ngram_odds(graph, best.words)
    return pause.grammar_odds(loaded.grammar.graph, best.words)
