"""The rescorer that scores pitch accent, and what it adds to a result."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.prosody.templates import PLACE, Templates
from streamasr.combine.interface import NBest, Rescorer, UtteranceContext
from streamasr.combine.rescorers.interpolation import choose_alpha, mixed_costs, prosody_nbest
from streamasr.combine.rescorers.morae import TimedWord
from streamasr.config.rescoring import ProsodyConfig
from streamasr.events import AccentPhrase, Prosody
from streamasr.frontend.contour import Contour, contour_of
from streamasr.frontend.spectrum import FRAME_SECONDS, SPAN
from streamasr.util.arrays import Doubles


def prosody_rescorers(config: ProsodyConfig, model: ModelFolder) -> list[Rescorer]:
    """One, if the model has templates and the config allows it."""
    if not (config.enabled and (model.path / PLACE[0]).is_dir()):
        return []
    contour_of(np.zeros(SPAN, np.float32))  # loads the kernel before anyone speaks
    return [ProsodyRescorer(model.read(*PLACE, Templates.from_arrays), config)]


@dataclasses.dataclass(frozen=True)
class ProsodyRescorer:
    templates: Templates
    config: ProsodyConfig

    def __call__(self, context: UtteranceContext, nbest: NBest) -> NBest:
        config = self.config
        if (prosodic := prosody_nbest(context, nbest)) is None:
            return nbest
        alpha = choose_alpha(prosodic, config, self.templates.cue_weights)
        scores = prosodic.prosodic_scores(self.templates, config.score)
        costs = mixed_costs(prosodic.costs, scores, alpha, config.two_best)
        order = costs.argsort(kind="stable").tolist()
        hypotheses = [nbest.hypotheses[k]._replace(cost=float(costs[k])) for k in order]
        fields = dict(nbest.fields)
        if config.contour:
            words = prosodic.hypotheses[order[0]]
            phrases = tuple(self._phrase(context, word, prosodic.contour) for word in words)
            fields["prosody"] = Prosody(round(alpha, 3), phrases)
        return dataclasses.replace(nbest, hypotheses=hypotheses, fields=fields)

    def _phrase(self, context: UtteranceContext, word: TimedWord, contour: Contour) -> AccentPhrase:
        templates, entry, pitch = self.templates, word.entry, word.pitch(contour)
        language, template = context.grammar.lexicon.language, np.zeros(0)
        if len(pitch.times):
            nearest = (templates.probabilities(entry) * templates.likelihoods(pitch)).argmax()
            template = templates.rebuilt(pitch, word.times)[nearest]
        accent, is_voiced = language.accent(entry.word), contour.reliability[word.frames] > 0
        return AccentPhrase(
            text=language.shown(entry.word),
            morae=accent.morae if accent else (),
            start=round(context.start + word.edges[0] * FRAME_SECONDS, 3),
            accents=entry.nuclei,
            heard=templates.accent_heard(entry, pitch),
            f0=_hertz(np.where(is_voiced, contour.log_f0[word.frames], -np.inf)),
            template=_hertz(template),
        )


def _hertz(log_f0: Doubles) -> tuple[int, ...]:
    values: Sequence[float] = log_f0.tolist()
    return tuple(round(math.exp(value)) for value in values)
