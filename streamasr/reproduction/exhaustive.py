"""Viterbi scores of every word in a list. There is no beam, so there are no search errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE
from streamasr.training.data import align
from streamasr.training.data.corpus import Corpus
from streamasr.training.gmm.segmental import Form
from streamasr.training.gmm.segments import Segments
from streamasr.util.arrays import Flags, Floats, Ints, Longs
from streamasr.util.jit import kernel

_LANES = 64  # clips that are searched side by side


@kernel
def _search(
    scores: Floats, costs: Floats, chains: Ints, shared: Ints, entries: Floats, exits: Floats
) -> Floats:
    """The best path's score, as (chains, clips). `scores` is (states, frames, clips).

    The chains are sorted, and `shared` is the length of the prefix that each has in common with the
    one before. That prefix is not searched again.
    """
    _, frames, lanes = scores.shape
    left = np.full((chains.shape[1] + 1, frames + 1, lanes), -np.inf, np.float32)
    left[0] = entries  # left[k, t]: the best path that has left k states after t frames
    best = np.full((len(chains), lanes), -np.inf, np.float32)
    in_state = np.empty(lanes, np.float32)
    for word in range(len(chains)):
        depth = shared[word]
        while depth < chains.shape[1] and chains[word, depth] >= 0:
            state = chains[word, depth]
            stay, leave = costs[state, 0], costs[state, 1]
            arriving, after, emission = left[depth], left[depth + 1], scores[state]
            in_state[:] = -np.inf
            for t in range(frames):
                for lane in range(lanes):
                    arrived, stayed = arriving[t, lane], in_state[lane] - stay
                    in_state[lane] = (arrived if arrived > stayed else stayed) + emission[t, lane]
                    after[t + 1, lane] = in_state[lane] - leave
            depth += 1
        ended, top = left[depth], best[word]
        for t in range(frames + 1):
            for lane in range(lanes):
                total = ended[t, lane] + exits[t, lane]
                top[lane] = total if total > top[lane] else top[lane]
    return best


def _batches(clips: Sequence[Floats], hmm: MrHmm, form: Form) -> Iterator[tuple[Longs, Floats]]:
    order, rows = np.argsort([len(clip) for clip in clips], kind="stable"), hmm.rows()
    for batch in np.split(order, range(_LANES, len(order), _LANES)):
        frames = np.zeros((len(clips[batch[-1]]), len(batch), clips[0].shape[1]), np.float32)
        for lane, clip in enumerate(batch):
            frames[: len(clips[clip]), lane] = clips[clip]
        scores = form.log_densities(frames.reshape(-1, frames.shape[2]), rows)
        yield batch, np.ascontiguousarray(scores.T).reshape(len(rows), *frames.shape[:2])


def chain_scores(
    clips: Sequence[Floats], hmm: MrHmm, form: Form, chains: Sequence[Ints], pauses: bool
) -> Floats:
    """(clips, chains). With `pauses`, silence may stand before and after a chain."""
    table = np.full((len(chains), max(map(len, chains))), -1, np.int32)
    for row, chain in zip(table, chains, strict=True):
        row[: len(chain)] = chain
    order = np.lexsort(table.T[::-1])
    table = table[order]
    same = np.vstack([np.zeros_like(table[:1], bool), (table[1:] == table[:-1]) & (table[1:] >= 0)])
    shared = same.cumprod(axis=1).sum(axis=1).astype(np.int32)
    costs = np.stack([hmm.stay_cost, hmm.leave_cost], axis=1)
    found = np.empty((len(clips), len(chains)), np.float32)
    for batch, scores in _batches(clips, hmm, form):
        lengths, times = np.array([len(clips[k]) for k in batch]), np.arange(scores.shape[1] + 1)
        # The scores of silence before and after each frame.
        leading = np.pad(np.cumsum(scores[SILENCE] - costs[SILENCE, 0], axis=0), ((1, 0), (0, 0)))
        trailing, never = leading[lengths, np.arange(len(batch))] - leading, np.float32(-np.inf)
        entries = np.where(pauses | (times[:, None] == 0), leading, never)
        exits = np.where(
            (np.less_equal if pauses else np.equal)(times[:, None], lengths), trailing, never
        )
        found[np.ix_(batch, order)] = _search(scores, costs, table, shared, entries, exits).T
    return found


def phone_errors(segments: Segments, hmm: MrHmm, form: Form) -> Flags:
    """Whether the monophones misclassify each segment. Silence is not a candidate."""
    clips = np.split(segments.frames, segments.starts[1:])
    scores = chain_scores(clips, hmm, form, list(hmm.tied[0, 1:, 0]), pauses=False)
    return np.asarray(1 + scores.argmax(axis=1) != segments.phone)


class WordList:
    """The pronunciations of some one-word clips. Homophones are one entry."""

    def __init__(self, corpora: Sequence[Corpus]) -> None:
        words = (word for corpus in corpora for text in corpus.transcripts for word in text)
        self.prons = sorted({tuple(pron) for word in words for pron in word})

    def scores(self, clips: Sequence[Floats], hmm: MrHmm, form: Form) -> Floats:
        chains = []
        for pron in self.prons:
            states = hmm.tied[align.contexts(np.array(pron, np.int32))]
            chains.append(states[np.diff(states, prepend=-1) != 0])
        return chain_scores(clips, hmm, form, chains, pauses=True)

    def errors(self, corpus: Corpus, chosen: Longs) -> Flags:
        pairs = zip(corpus.transcripts, chosen, strict=True)
        return np.array([not text or list(self.prons[k]) not in text[0] for text, k in pairs])
