"""Which decoder of a bank leads, and which are pruned (Matsuda and others, §2.1)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from streamasr.search.hypothesis import PartialHypothesis


class Candidate(NamedTuple):
    """One decoder, with the margins in nats by which it may trail before it is pruned."""

    stream: str
    style: str
    margin: float  # behind the best of its stream
    # Behind the best of its stream and style. A style needs the wider margin, because the decoder
    # for hyperarticulation trails until the speaker first pauses inside a word.
    variant_margin: float
    switch_margin: float  # before another's path is shown, so that partial results do not flicker


class Selection:
    """Follows one utterance. Likelihoods compare only within a feature stream.

    The first decoder's stream gives the partial results and the endpoint.
    """

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        self._candidates = candidates
        self.active = list(range(len(candidates)))
        self.winners: dict[str, int] = {}  # the most likely decoder of each stream
        self.scores: dict[int, float] = {}  # of the active decoders, against their stream's best
        self._shown: int | None = None

    @property
    def shown(self) -> int:
        """The decoder whose path `update` last returned."""
        return self._shown or 0

    def keep_leader(self) -> None:
        self.active = [self.winners.get(self._candidates[0].stream, 0)]

    def update(self, paths: Mapping[int, PartialHypothesis]) -> PartialHypothesis:
        """Take each decoder's best path after a block. Return the one to show and endpoint on."""
        candidates = self._candidates
        if len(self.active) == 1:
            self._shown = only = self.active[0]
            self.winners, self.scores = {candidates[only].stream: only}, {only: 0.0}
            return paths[only]
        self.winners, best_in_style = {}, dict[tuple[str, str], float]()
        for decoder in sorted(self.active, key=lambda decoder: paths[decoder].cost):
            self.winners.setdefault(candidates[decoder].stream, decoder)
            best_in_style.setdefault(candidates[decoder][:2], paths[decoder].cost)

        def behind(decoder: int) -> float:
            return paths[decoder].cost - paths[self.winners[candidates[decoder].stream]].cost

        def survives(decoder: int) -> bool:
            stream, style, margin, variant_margin, _ = candidates[decoder]
            behind_in_style = paths[decoder].cost - best_in_style[stream, style]
            return behind(decoder) <= margin and behind_in_style <= variant_margin

        winner = self.winners[candidates[0].stream]
        if paths[winner].onset >= 0:  # before speech, a decoder is only behind on the noise
            self.active = list(filter(survives, self.active))
        self.scores = {decoder: -behind(decoder) for decoder in self.active}
        shown = self._shown
        if shown not in self.active or behind(shown) > candidates[shown].switch_margin:
            self._shown = winner
        return paths[self.shown]
