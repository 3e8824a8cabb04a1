"""`streamasr train --at-hmm-for`: a copy of a finished model, with an AT-HMM to rescore by."""

import dataclasses
from pathlib import Path

from streamasr.acoustic.at_hmm.hmnet import PLACE, net_to_arrays
from streamasr.errors import ConfigError
from streamasr.training.gmm.features import DIMENSIONS, AugmentedFeatures
from streamasr.training.recipes.additions import Addition
from streamasr.training.recipes.full import NO_NETWORK, Plan, Recipe
from streamasr.training.sss.splits import Limits
from streamasr.training.sss.sss import Splitter
from streamasr.training.sss.topologies import sample_segments
from streamasr.training.workspace import Arrays

_SEGMENTS = 2500  # of each phone
_PARAMETERS = 60_000
_LIMITS = Limits(fewest=150, split_silence=True)


def grow_at_hmm(augmented: AugmentedFeatures) -> Arrays:
    segments = sample_segments(augmented, "mfcc").at_most(_SEGMENTS).narrowed(DIMENSIONS)
    net = Splitter(segments, len(augmented.train.corpus.phones), 1, _LIMITS).grow(_PARAMETERS)
    return net_to_arrays(net) | {"prior": augmented.priors["mfcc"]}


def train_at_hmm(source: Path, plan: Plan) -> None:
    addition = Addition(source, plan.out)
    description = addition.description
    recipe = Recipe(dataclasses.replace(plan, language=description.language, budget=NO_NETWORK))
    if list(recipe.train.corpus.phones) != description.phones:
        raise ConfigError(f"{source} has other phones than this release: train it again")
    augmented = AugmentedFeatures(recipe.train, recipe.workspace, plan.f0_tracker)
    arrays = recipe.workspace.stage("at-hmm", lambda: grow_at_hmm(augmented))
    addition.write(PLACE, arrays, recipe.trained_on)
