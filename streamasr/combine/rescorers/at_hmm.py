"""The rescorer that scores the n-best again with an asynchronous-transition HMM."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import PLACE, HmNet, net_from_arrays
from streamasr.acoustic.at_hmm.two_level import two_level
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.combine.interface import NBest, Rescorer, UtteranceContext
from streamasr.config.rescoring import AtHmmConfig
from streamasr.errors import ConfigError
from streamasr.frontend.mfcc import CEPSTRA, clip_cepstra
from streamasr.frontend.spectrum import FRAME_SECONDS, clip_spans, power_spectra
from streamasr.search.alignment import Alignment
from streamasr.search.graph.phone_graph import FILLER
from streamasr.util.arrays import Flags, Floats, Ints

_REACH = 4  # frames that a boundary may move from where the search put it
_MARGIN = 8  # frames of silence that are scored on either side of the words
_RESCORING_BEAM = 12.0  # a hypothesis that costs this much more than the best is left as it is


def at_hmm_rescorers(config: AtHmmConfig, model: ModelFolder) -> list[Rescorer]:
    """One, if the config asks for it."""
    if not config.enabled:
        return []
    if not model.has(*PLACE):
        raise ConfigError(
            f"at_hmm.enabled is true, but {model.path} has no AT-HMM: add one with"
            " `streamasr train --at-hmm-for`"
        )
    phones = len(model.description.phones)
    rescorer = model.read(
        *PLACE, lambda arrays: AtHmmRescorer.from_arrays(arrays, phones, config.weight)
    )
    quiet = rescorer.features(np.zeros(1600, np.float32))  # loads the kernels before anyone speaks
    two_level(rescorer.net, quiet, np.array([SILENCE], np.int32), np.array([0, len(quiet)]), _REACH)
    return [rescorer]


@dataclasses.dataclass(frozen=True)
class _Path:
    """A sentence as the search aligned it, in the AT-HMM's frames. A silence is at either end."""

    phones: Ints
    edges: Ints  # where each phone but the first begins
    is_filler: Flags

    @classmethod
    def of(cls, alignment: Alignment, stride: int) -> Self:
        changes = np.flatnonzero(np.diff(alignment.phone, prepend=-1, append=-1))
        phones = np.r_[SILENCE, alignment.sound[changes[:-1]], SILENCE].astype(np.int32)
        edges = (stride * changes).astype(np.int32)
        return cls(phones, edges, np.repeat(alignment.word == FILLER, stride))


@dataclasses.dataclass(frozen=True)
class AtHmmRescorer:
    net: HmNet
    prior: Floats
    weight: float

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], phones: int, weight: float) -> Self:
        net = net_from_arrays(arrays)
        if net.phones != phones or net.dimensions > 3 * CEPSTRA:
            raise ValueError("its phones or features are not those of the model")
        return cls(net, arrays["prior"].astype(np.float32).reshape(CEPSTRA), weight)

    def features(self, samples: Floats) -> Floats:
        return clip_cepstra(power_spectra(clip_spans(samples)), self.prior)

    def __call__(self, context: UtteranceContext, nbest: NBest) -> NBest:
        best, competitors = nbest.hypotheses[:1], nbest.hypotheses[1:]
        if not competitors or competitors[0].cost - best[0].cost > _RESCORING_BEAM:
            return nbest
        advantage_of = self._advantage(context, nbest.align(best[0]))
        rescored = [
            competitor._replace(
                cost=competitor.cost - self.weight * advantage_of(nbest.align(competitor))
            )
            if competitor.cost - best[0].cost <= _RESCORING_BEAM
            else competitor
            for competitor in competitors
        ]
        ranked = sorted(best + rescored, key=lambda sentence: sentence.cost)
        return dataclasses.replace(nbest, hypotheses=ranked)

    def _advantage(
        self, context: UtteranceContext, best: Alignment | None
    ) -> Callable[[Alignment | None], float]:
        """How much likelier a competitor is than the best hypothesis; 0 if they do not compare."""
        if best is None:
            return lambda _: 0.0
        frames, stride = (
            self.features(context.samples),
            round(context.frame_seconds / FRAME_SECONDS),
        )
        leader = _Path.of(best, stride)

        def score(path: _Path, start: int, stop: int) -> float:
            near = np.r_[start, path.edges, stop].clip(start, stop) - start
            return two_level(self.net, frames[start:stop], path.phones, near, _REACH)[0]

        leader_score = functools.cache(functools.partial(score, leader))

        def advantage(alignment: Alignment | None) -> float:
            if alignment is None:
                return 0.0
            competitor = _Path.of(alignment, stride)
            first, last = (
                min(leader.edges[0], competitor.edges[0]),
                max(leader.edges[-1], competitor.edges[-1]),
            )
            # The net has no filler, which one path may have where the other has words.
            if (leader.is_filler | competitor.is_filler)[first:last].sum() > _REACH:
                return 0.0
            span = max(0, int(first) - _MARGIN), min(len(frames), int(last) + _MARGIN)
            difference = score(competitor, *span) - leader_score(*span)
            return difference if np.isfinite(difference) else 0.0

        return advantage
