"""Forced alignment of one sentence, with the scores that confidence is computed from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.config import SearchConfig
from streamasr.language.word_graph import Pronunciation, WordGraph
from streamasr.search.beam import kernels
from streamasr.search.beam.beam import Beam
from streamasr.search.graph.builder import GraphBuilder
from streamasr.search.graph.phone_graph import FILLER, PAUSE
from streamasr.search.graph.state_graph import StateGraph
from streamasr.search.phone_loop import PhoneLoop
from streamasr.util.arrays import Floats, Ints

_WIDE = SearchConfig(beam=300.0)
_FREE_PHONE_COST = 2.0
_LEAST_SCORE = np.float32(-20)  # below the frame's best, as in training


@dataclass(frozen=True)
class Alignment:
    """One entry for each frame. Scores are scaled log-likelihoods."""

    word: Ints  # its place in the sentence, or PAUSE or FILLER
    phone: Ints  # counts up with each phone of the sentence; -1 outside them
    score: Floats  # of the state on the path
    best_score: Floats  # of any state
    silence_score: Floats
    free_score: Floats  # what the frame adds to the likelihood of any phones at all
    support: Floats  # the posterior of the path's phone, among any phones at all
    sound: Ints  # which phone of the model it is
    state: Ints  # its pdf id; the filler is the one after the last

    def word_spans(self) -> list[tuple[int, int]]:
        """Each word's first frame, and the frame after its last."""
        frames = np.flatnonzero(self.word >= 0)
        changes = np.flatnonzero(np.diff(self.word[frames]))
        starts, lasts = frames[np.r_[0, changes + 1]], frames[np.r_[changes, -1]]
        return list(zip(starts.tolist(), (lasts + 1).tolist(), strict=True))


def chain_graph(pronunciations: Sequence[tuple[Pronunciation, ...]]) -> WordGraph:
    """One sentence, whose words are numbered by their place."""
    places = np.arange(len(pronunciations), dtype=np.int32)
    return WordGraph(
        words=tuple(map(str, places)),
        pronunciations=tuple(pronunciations),
        arc_source=places,
        arc_target=places + 1,
        arc_word=places,
        arc_cost=np.zeros(len(places), np.float32),
        final_cost=np.array([np.inf] * len(places) + [0], np.float32),
    )


def state_path(graph: StateGraph, scores: Floats) -> Ints | None:
    """The state at each frame of the best whole path, if there is one."""
    every_state = np.arange(len(graph.pdf_id), dtype=np.int32)
    beam = Beam(graph._replace(label=every_state), kernels.scratch_for(graph, 1), _WIDE)
    beam.advance(scores)
    ending = beam.best_final()
    if ending is None:
        return None
    last_state, link = ending
    states, ends = np.array([*beam.trace(link), (last_state, len(scores))], np.int32).T
    return np.repeat(states, np.diff(ends, prepend=0))


def describe(
    graph: StateGraph, path: Ints, scores: Floats, free_score: Floats, phone_posteriors: Floats
) -> Alignment:
    labels, spoken = graph.label[path], graph.phone[path] != SILENCE
    entered = np.diff(path, prepend=-1) != 0
    word_ended = np.roll((labels >= 0) & np.roll(entered, -1), 1)
    last_of_phone = graph.edge_target[graph.first_edge[path]] >= len(graph.pdf_id)  # an epsilon
    phone_began = entered & spoken & np.r_[True, last_of_phone[:-1]]
    outside = np.where(labels == FILLER, FILLER, PAUSE)
    score = scores[np.arange(len(path)), graph.pdf_id[path]]
    return Alignment(
        word=np.where(spoken, np.cumsum(word_ended), outside).astype(np.int32),
        phone=np.where(spoken, np.cumsum(phone_began) - 1, -1).astype(np.int32),
        score=score,
        best_score=np.maximum(scores[:, -1], scores[:, SILENCE]),
        silence_score=scores[:, SILENCE].copy(),
        free_score=free_score,
        support=phone_posteriors[np.arange(len(path)), graph.phone[path]],
        sound=graph.phone[path],
        state=graph.pdf_id[path],
    )


class Aligner:
    """Aligns sentences, and compares each with the phone loop, which allows any phones at all."""

    def __init__(self, builder: GraphBuilder) -> None:
        self.builder, topology = builder, builder.compiler.topology
        self._pdf_ids, self._positions = topology.loop_pdf_ids, topology.tied.shape[3]
        self._slots = topology.loop_slot[self._pdf_ids]
        self._phone_of = np.eye(len(topology.tied), dtype="f")[self._slots // self._positions]
        trigram = topology.phone_trigram
        self._loop = PhoneLoop(topology.tied, trigram) if trigram.size else None

    def align(self, graph: StateGraph, scores: Floats) -> Alignment | None:
        path = state_path(graph, scores)
        if path is None:
            return None
        return describe(graph, path, scores, *self.phone_loop_scores(scores))

    def phone_loop_scores(self, scores: Floats) -> tuple[Floats, Floats]:
        """What each frame adds to the loop's score, and each phone's posterior in that frame."""
        has_all = len(self._pdf_ids) == scores.shape[1] - 1
        loop_scores = scores[:, :-1] if has_all else scores.take(self._pdf_ids, axis=1)
        best = loop_scores.max(axis=1, keepdims=True)
        likelihoods = loop_scores - best
        np.exp(np.maximum(likelihoods, _LEAST_SCORE, out=likelihoods), out=likelihoods)
        if self._loop:
            gains, posteriors = self._loop.forward_backward(likelihoods)
            gains += best[:, 0]
        else:
            gains = kernels.free_path(
                scores, self._pdf_ids, self._slots, self._positions, _FREE_PHONE_COST
            )
            posteriors = likelihoods / likelihoods.sum(axis=1, keepdims=True)
        return gains, posteriors @ self._phone_of
