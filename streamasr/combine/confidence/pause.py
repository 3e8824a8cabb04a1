"""What tells the end of a request from a pause inside it: the grammar, prosody and the pause."""

import math
from collections.abc import Sequence

import numpy as np

from streamasr.combine.confidence.features import Features
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.frontend.pitch import REGRESSORS
from streamasr.language.lm.ngrams import END, START
from streamasr.language.word_graph import WordGraph
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.util.arrays import Floats

SPEECH_BLOCKS = 50  # before the pause, against which the last sounds are measured
_LAST_BLOCKS = 8  # about the last syllable
_RECENT_BLOCKS = 3  # of audio that the search has not reached, in which speech may have resumed
_FEWEST_VOICED = 4
_OCTAVE_ERROR = 0.5  # in log F0 from the median; a frame beyond it is left out
# A grammar's weights are seldom counted from real requests, so they decide little by themselves.
_SUREST_GRAMMAR = math.log(4)


def _bounded_odds(ending: float) -> float:
    odds = math.log(max(ending, 1e-9) / max(1 - ending, 1e-9))
    return max(-_SUREST_GRAMMAR, min(_SUREST_GRAMMAR, odds))


def grammar_odds(graph: WordGraph, words: Sequence[int]) -> float:
    """The log odds that a sentence of the grammar ends after these words."""
    here = np.arange(len(graph.final_cost)) == 0
    for word in words:
        taken = here[graph.arc_source] & (graph.arc_word == word)
        here[:] = False
        here[graph.arc_target[taken]] = True
    ending = float(np.exp(-graph.final_cost[here]).sum())
    going_on = float(np.exp(-graph.arc_cost[here[graph.arc_source]]).sum())
    # With no way on here, it is another active grammar that could go on.
    return _bounded_odds(ending / (ending + going_on)) if going_on else 0.0


def ngram_odds(graph: TreeGraph, words: Sequence[int]) -> float:
    """The same for a catalog's request model."""
    tokens = [START, *graph.histories[list(words[-2:])], END][-len(graph.ngrams.tables) :]
    return _bounded_odds(math.exp(-graph.ngrams.costs(*np.array(tokens)[:, None])[0]))


def _pitch_features(rows: Floats, last: int) -> Features:
    voiced = np.flatnonzero(rows[:, -REGRESSORS] > 0)
    log_f0 = rows[voiced, -1] - (np.median(rows[voiced, -1]) if len(voiced) else 0)
    is_final = (abs(log_f0) < _OCTAVE_ERROR) & (voiced >= len(rows) - 2 * last)
    final = log_f0[is_final][-last:]
    if len(final) < _FEWEST_VOICED:
        return {"final_pitch": 0.0, "pitch_rise": 0.0, "pitch_fall": 0.0, "unvoiced": 1.0}
    early, late = (float(np.median(half)) for half in np.array_split(final, 2))
    return {
        "final_pitch": late,
        "pitch_rise": max(0.0, late - early),
        "pitch_fall": max(0.0, early - late),
        "unvoiced": 0.0,
    }


def prosody_features(blocks: Floats, levels_db: Floats) -> Features:
    """Of the speech before a pause: the front end's frames, and each block's level.

    Lengthening is how much more slowly the features change in the last syllable than before it.
    """
    rows, last = blocks.reshape(-1, blocks.shape[2]), _LAST_BLOCKS * blocks.shape[1]
    steps = np.linalg.norm(np.diff(rows[:, :-REGRESSORS], axis=0, prepend=0), axis=1) + 1e-3
    steps[0] = np.median(steps)
    return _pitch_features(rows, last) | {
        "lengthening": float(np.log(steps.mean() / steps[-last:].mean())),
        "fading": min(20, float(levels_db.max() - levels_db[-_LAST_BLOCKS:].max())) / 10,
    }


def pause_features(seconds: float, levels_db: Floats, peak_db: float) -> Features:
    """`levels_db` are the pause's, up to the newest audio. `peak_db` is the speech's."""
    recent = float(levels_db[-_RECENT_BLOCKS:].max())
    return {
        "pause": math.log(max(seconds, BLOCK_SECONDS)),
        "resumption": min(15.0, max(0.0, recent - float(np.median(levels_db)))) / 10,
        "loud": min(20.0, max(0.0, recent - peak_db + 25)) / 10,
    }
