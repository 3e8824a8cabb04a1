"""An n-best list for each clip, because two-level DP is too slow for the whole vocabulary."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.acoustic.at_hmm.two_level import two_level
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE
from streamasr.reproduction.exhaustive import WordList
from streamasr.training.data import align
from streamasr.training.gmm.segmental import Form
from streamasr.training.workspace import on_every_core
from streamasr.util.arrays import Doubles, Floats, Ints, Longs

_MOST_HYPOTHESES = 10
_MARGIN = 150.0  # a word whose log-likelihood is further below the best is left out
_BOUNDARY_SLACK = 4  # frames that a boundary may move from where the first pass put it


class _Candidate(NamedTuple):
    rank: int  # in its n-best list
    phones: Ints  # with a silence at either end, which may be empty
    edges: Ints


class Shortlists:
    """N-best lists from an ordinary HMM. `words` is (clips, ranks), best first."""

    def __init__(self, clips: Sequence[Floats], words: WordList, hmm: MrHmm, form: Form) -> None:
        self._clips = [np.ascontiguousarray(form.parts(clip)[0]) for clip in clips]
        scores, rows = words.scores(clips, hmm, form), hmm.rows()
        self.words: Longs = np.argsort(-scores, axis=1, kind="stable")[:, :_MOST_HYPOTHESES]
        scores = np.take_along_axis(scores, self.words, axis=1)
        self.is_listed = scores >= scores[:, :1] - _MARGIN

        def candidates(clip: int) -> list[_Candidate]:
            found, frames = [], self._clips[clip]
            for rank in np.flatnonzero(self.is_listed[clip]).tolist():
                pron = words.prons[self.words[clip, rank]]
                lattice = align.PhoneLattice.of_words([[list(pron)]])
                aligned = align.align(frames, lattice, hmm.tied, rows, hmm.first_component)
                if len(aligned):
                    ends = np.r_[0, aligned[:, -1]][int(aligned[0, align.PHONE] == SILENCE) :]
                    edges = np.r_[0, ends[: len(pron) + 1], len(frames)]
                    found.append(_Candidate(rank, lattice.phones, edges))
            return found

        self._candidates = list(on_every_core(candidates, range(len(clips)), "aligning"))

    def scores(self, net: HmNet) -> Doubles:
        """Log-likelihoods as (clips, ranks). A hypothesis without a competitor is not scored."""

        def of(clip: int) -> Doubles:
            scores, candidates = np.full(self.words.shape[1], -np.inf), self._candidates[clip]
            for rank, phones, edges in candidates if len(candidates) > 1 else []:
                scores[rank] = two_level(net, self._clips[clip], phones, edges, _BOUNDARY_SLACK)[0]
            return scores

        return np.array(list(on_every_core(of, range(len(self._clips)), "rescoring")))

    def best(self, scores: Doubles) -> Longs:
        return np.asarray(self.words[np.arange(len(scores)), scores.argmax(axis=1)])
