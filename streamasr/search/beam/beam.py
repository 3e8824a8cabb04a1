"""One pass of the time-synchronous Viterbi beam over a state graph."""

import numpy as np

from streamasr.config import SearchConfig
from streamasr.search.beam import kernels
from streamasr.search.beam.kernels import ACTIVE, END, LABEL, LINKS, PREVIOUS, Scratch
from streamasr.search.graph.phone_graph import ABANDON, NEXT, SYLLABLE
from streamasr.search.graph.state_graph import StateGraph
from streamasr.search.hypothesis import FinalTokens, Hypothesis, NextSentence, PartialHypothesis
from streamasr.util.arrays import Flags, Floats

_FEWEST_LINKS = 8192  # that a history has room for, beyond what one block could need


class Beam:
    def __init__(self, graph: StateGraph, scratch: Scratch, config: SearchConfig) -> None:
        self._graph, self._scratch, self._beam = graph, scratch, float(config.beam)
        self._nbest = scratch.states.costs.shape[1]
        tokens = kernels.empty_tokens(min(config.max_active, len(graph.pdf_id)), self._nbest)
        tokens.nodes[0], tokens.sizes[0], tokens.costs[0], tokens.links[0] = 0, 1, 0, 0
        tokens.counts[ACTIVE] = tokens.counts[LINKS] = 1
        self._tokens = tokens
        self._history = np.zeros((1, 4), np.int64)
        self._best_hash = 0  # of the best path's words, which are traced only when it changes
        self._best_sentences: tuple[tuple[int, ...], NextSentence | None] = (), None

    def mark_needed(self, frames: int, pdfs: Flags) -> None:
        """Flag the pdfs whose scores the next `frames` frames can need."""
        kernels.mark_reachable(self._graph, self._tokens, frames, self._scratch, pdfs)

    def advance(self, scores: Floats) -> list[tuple[PartialHypothesis, FinalTokens]]:
        """`scores` is (frames, pdfs) for one block, or (blocks, frames, pdfs)."""
        scores = scores.reshape(-1, *scores.shape[-2:])
        blocks, tokens, done = len(scores), self._tokens, 0
        reports = kernels.Reports(
            np.empty(blocks),
            np.empty((blocks, 6), np.int64),
            np.empty((blocks, self._nbest)),
            np.empty((blocks, self._nbest), np.int32),
        )
        while done < blocks:
            self._make_room(scores.shape[1] * tokens.costs.size)
            done = kernels.advance_blocks(
                self._graph, scores, self._beam, tokens, self._history, self._scratch, reports, done
            )
        found = []
        for cost, (link, words_hash, *rest) in zip(
            reports.costs.tolist(), reports.best_paths.tolist(), strict=True
        ):
            if words_hash != self._best_hash:
                self._best_hash, self._best_sentences = words_hash, self._sentences(link)
            words, next_sentence = self._best_sentences
            found.append(PartialHypothesis._make((cost, words, *rest, next_sentence, 0)))
        endings = map(FinalTokens, reports.final_costs, reports.final_links, strict=False)
        return list(zip(found, endings, strict=True))

    def _make_room(self, links: int) -> None:
        used = int(self._tokens.counts[LINKS])
        if used + links > len(self._history):
            grown = np.empty((links + max(2 * used, _FEWEST_LINKS), 4), np.int64)
            grown[:used] = self._history[:used]
            self._history = grown

    def _sentences(self, link: int) -> tuple[tuple[int, ...], NextSentence | None]:
        """A path's first sentence, and the one after it. Abandoned words are left out."""
        sentences: list[list[tuple[int, int, int]]] = [[]]  # each word, with its start and end
        start = 0
        for label, end in self.trace(link):
            if label == ABANDON:
                sentences[-1] = []
            elif label == NEXT:
                sentences.append([])
            elif label >= 0:
                sentences[-1].append((label, start, end))
            start = start if label == SYLLABLE else end
        first, *later = ([word for word, _, _ in sentence] for sentence in sentences)
        if not later:
            return tuple(first), None
        start = sentences[1][0][1] if later[0] else -1
        return tuple(first), NextSentence(
            sentences[0][-1][2], start, tuple(later[0]), len(later) > 1
        )

    def best_final(self) -> tuple[int, int] | None:
        """The state and link of the cheapest token that has finished a sentence."""
        states = self._tokens.nodes[: self._tokens.counts[ACTIVE]]
        costs = self._tokens.costs[: len(states), 0] + self._graph.final_cost[states]
        best = costs.argmin()
        return (
            (int(states[best]), int(self._tokens.links[best, 0])) if costs[best] < np.inf else None
        )

    def hypotheses(self, final_tokens: FinalTokens) -> list[Hypothesis]:
        """A path through several sentences counts as its first."""
        found: dict[tuple[int, ...], float] = {}
        for cost, link in zip(*final_tokens, strict=True):
            if cost < np.inf:
                found.setdefault(self._sentences(link)[0], float(cost))
        return [Hypothesis(words, cost) for words, cost in found.items()]

    def trace(self, link: int) -> list[tuple[int, int]]:
        """Each label on a token's path, with the frame after it."""
        steps = []
        while link:
            row = self._history[link].tolist()
            steps.append((row[LABEL], row[END]))
            link = row[PREVIOUS]
        return steps[::-1]
