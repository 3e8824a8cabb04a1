"""One run of the bank over one stretch of audio."""

from collections import deque
from collections.abc import Sequence

from streamasr.acoustic.interface import NoiseWeights
from streamasr.combine.selection import Candidate, Selection
from streamasr.engine import tasks
from streamasr.engine.bank.bank import Bank, DecodeRequest, DecoderHandle, LoadedGrammar
from streamasr.engine.bank.requests import Align, GetNBest
from streamasr.engine.bank.spec import HYPERARTICULATED
from streamasr.engine.tasks import Task
from streamasr.frontend.pipeline import Frames
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Alignment, chain_graph
from streamasr.search.graph.phone_graph import Completeness
from streamasr.search.hypothesis import Hypothesis, PartialHypothesis

_SILENCE = PartialHypothesis(0.0, (), Completeness.NOTHING, onset=-1, word_end=-1, silence=1)


class FirstPass:
    """Workers may be sent many blocks at once, but their results are taken block by block.

    That makes a backlog cheap to clear, and the result the same as if there had been none.
    A handle serves one pass at a time, so sending frames to a new one ends the one before.
    """

    def __init__(
        self,
        bank: Bank,
        handle: DecoderHandle,
        candidates: Sequence[Candidate],
        grammars: Sequence[LoadedGrammar],
        noise: NoiseWeights,
        start: int,
    ) -> None:
        """`candidates` are the bank's first few decoders. With none, every block is silence."""
        self._bank, self._handle, self._candidates = bank, handle, candidates
        self.grammars, self.noise, self.start = grammars, noise, start
        self.sent = start  # the blocks before this went to the workers
        self.selection = Selection(candidates)
        self._best_paths: list[PartialHypothesis] = []  # after each block whose result was taken
        self._results: deque[dict[int, PartialHypothesis]] = deque()

    @property
    def blocks(self) -> int:
        return len(self._best_paths)

    @property
    def position(self) -> int:
        return self.start + self.blocks

    @property
    def best(self) -> PartialHypothesis | None:
        return self._best_paths[-1] if self._best_paths else None

    @property
    def is_hyperarticulated(self) -> bool:
        return any(
            shown.style == HYPERARTICULATED
            for shown in self._candidates[self.selection.shown :][:1]
        )

    def repeated(self, start: int, frames: Frames) -> FirstPass:
        """Another pass of each stream's winner, through all of these frames."""
        again = FirstPass(
            self._bank, self._handle, self._candidates, self.grammars, self.noise, start
        )
        again.selection.active = sorted(self.selection.winners.values())
        tasks.run_task(self._bank, again.send(frames))
        while again.position < again.sent:
            again.next_result()
        return again

    def rewind(self, position: int) -> None:
        """End the pass at a block that it has already passed."""
        del self._best_paths[position - self.start :]

    def send(self, frames: Frames) -> Task[None]:
        if not self._candidates:
            self.sent += len(next(iter(frames.values())))
            return
        if self._bank.is_shedding:
            self.selection.keep_leader()
        start = (self.grammars, self.noise) if self.sent == self.start else None
        request = DecodeRequest(self._handle, start, self.selection.active, frames)
        best_paths = yield from tasks.decode(self._bank, request)
        for block in zip(*best_paths.values(), strict=True):
            self._results.append(dict(zip(best_paths, block, strict=True)))
            self.sent += 1

    def next_result(self) -> PartialHypothesis:
        best = self.selection.update(self._results.popleft()) if self._candidates else _SILENCE
        self._best_paths.append(best)
        return best

    def hypotheses(self, grammar: int, decoder: int) -> list[Hypothesis]:
        return self._bank.query(GetNBest(self._handle.key, decoder, self.blocks, grammar))

    def align(self, grammar: int, decoder: int, words: Sequence[int]) -> Alignment | None:
        return self.align_in(self.grammars[grammar].grammar.graph, decoder, words)

    def align_in(self, graph: WordGraph, decoder: int, words: Sequence[int]) -> Alignment | None:
        chain = chain_graph([graph.pronunciations[word] for word in words])
        return self._bank.query(Align(self._handle.key, decoder, self.blocks, chain))
