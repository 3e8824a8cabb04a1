"""A decoder: one scorer, and a beam for each active grammar, searching one utterance."""

from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.interface import Scorer
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Aligner, Alignment
from streamasr.search.beam.factory import Search
from streamasr.search.graph.phone_graph import Completeness
from streamasr.search.hypothesis import FinalTokens, Hypothesis, PartialHypothesis
from streamasr.util.arrays import Floats

_RIVAL_BEAM = 10.0  # nats


def prepare_blocks(scorer: Scorer, blocks: Floats) -> Floats:
    """`Scorer.prepare`, for the front end's (blocks, frames, values)."""
    return scorer.prepare(blocks.reshape(-1, blocks.shape[2])).reshape(*blocks.shape[:2], -1)


class Decoder:
    """Keeps every block's final tokens, so that an utterance can end at a block already passed."""

    def __init__(
        self, scorer: Scorer, beam: Search, aligner: Aligner, also: Sequence[Search] = ()
    ) -> None:
        self.scorer, self._beams, self._aligner = scorer, [beam, *also], aligner
        # For alignment: the scores if every pdf was scored, and otherwise the prepared frames.
        self._history: list[Floats] = []
        self._final_tokens: list[list[FinalTokens]] = [[] for _ in self._beams]

    def advance(self, blocks: Floats) -> list[PartialHypothesis]:
        """The best path after each block of prepared frames."""
        return advance_together([self], blocks)[0]

    def _search(self, blocks: Floats, scores: Floats) -> list[PartialHypothesis]:
        self._history.append(scores if self.scorer.topology.loop_has_every_pdf else blocks)
        by_beam = []
        for beam, kept in zip(self._beams, self._final_tokens, strict=True):
            best_paths, final_tokens = zip(*beam.advance(scores), strict=True)
            kept += final_tokens
            by_beam.append(best_paths)
        return list(by_beam[0] if len(by_beam) == 1 else map(_leader, *by_beam, strict=False))

    def hypotheses(self, blocks: int, grammar: int = 0) -> list[Hypothesis]:
        """The n-best list of the first `blocks` blocks. It holds only whole sentences."""
        return self._beams[grammar].hypotheses(self._final_tokens[grammar][blocks - 1])

    def align(self, words: WordGraph, blocks: int) -> Alignment | None:
        graph, kept = self._aligner.builder.compile(words), np.concatenate(self._history)[:blocks]
        scores = kept.reshape(-1, kept.shape[2])
        if not self.scorer.topology.loop_has_every_pdf:
            frames, scores = scores, self.scorer.score_loop(scores)
            self.scorer.score(frames, graph.pdf_ids(), scores)
        return self._aligner.align(graph, scores)


def _leader(*paths: PartialHypothesis) -> PartialHypothesis:
    """A whole sentence may go on, for as long as another grammar is close with more to say."""
    number = min(range(len(paths)), key=lambda k: paths[k].cost)
    best = paths[number]._replace(grammar=number)
    close = (path for path in paths if path.cost < best.cost + _RIVAL_BEAM and path.words)
    if best.completeness == Completeness.COMPLETE and any(
        path.completeness != Completeness.COMPLETE for path in close
    ):
        return best._replace(completeness=Completeness.EXTENDABLE)
    return best


def advance_together(decoders: Sequence[Decoder], blocks: Floats) -> list[list[PartialHypothesis]]:
    """For decoders that share a scorer. Each pdf is scored once, and only if a beam needs it."""
    scorer = decoders[0].scorer
    scores = scorer.score_loop(blocks.reshape(-1, blocks.shape[2])).reshape(*blocks.shape[:2], -1)
    if scorer.topology.loop_has_every_pdf:
        return [decoder._search(blocks, scores) for decoder in decoders]
    best_paths: list[list[PartialHypothesis]] = [[] for _ in decoders]
    for frames, block_scores in zip(blocks, scores, strict=True):
        needed = np.zeros(block_scores.shape[1], bool)
        for beam in (beam for decoder in decoders for beam in decoder._beams):
            beam.mark_needed(len(frames), needed)
        needed[scorer.topology.loop_pdf_ids] = False
        scorer.score(frames, np.flatnonzero(needed[:-1]).astype(np.int32), block_scores)
        for decoder, paths in zip(decoders, best_paths, strict=True):
            paths += decoder._search(frames[None], block_scores)
    return best_paths
