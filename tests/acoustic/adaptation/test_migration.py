"""Profile migration, where the new features are exactly an affine function of the old."""

import numpy as np
import pytest

from streamasr.acoustic.adaptation.migration import Migration
from streamasr.acoustic.gmm.mrhmm import Variant, expand, tilted
from streamasr.acoustic.interface import SILENCE
from tests.support.models import random_hmm

RANDOM = np.random.default_rng(0)
OLD, NEW = random_hmm(RANDOM), random_hmm(RANDOM)
SIZE = OLD.gaussians.variances.shape[1]


def mapped(features, matrix):
    return features @ matrix[:-1] + matrix[-1]


def random_migration(seed):
    random = np.random.default_rng(seed)
    forward = random.standard_normal((SIZE + 1, SIZE)) + 3 * np.eye(SIZE + 1, SIZE)
    inverse = np.linalg.inv(forward[:-1])
    silence = OLD.state_gaussians(SILENCE)
    return Migration(
        forward,
        np.vstack([inverse, -forward[-1] @ inverse]),
        random.standard_normal((OLD.states, SIZE)),
        silence.regression[:, 0],
        silence.variances,
    )


def test_two_migrations_make_one():
    first, second, old = random_migration(1), random_migration(2), RANDOM.normal(size=(5, SIZE))
    both, new = first.then(second), mapped(mapped(old, first.forward), second.forward)
    assert mapped(old, both.forward) == pytest.approx(new)
    assert mapped(new, both.backward) == pytest.approx(old)


def test_a_speakers_adapted_means_keep_their_place():
    migration = random_migration(1)
    transforms = RANDOM.normal(size=(1, SIZE + 1, SIZE))
    offsets = RANDOM.normal(size=(1, OLD.states, SIZE))
    stored = {"transforms": transforms, "offsets": offsets, "variance_ratios": np.full(SIZE, 0.8)}
    new, means = migration.speaker(stored), migration.class_means
    adapted = mapped(means + mapped(means, transforms[0]) + offsets[0], migration.forward)
    assert mapped(means, migration.forward) + new["offsets"][0] == pytest.approx(adapted, abs=1e-3)
    assert new["variance_ratios"] == pytest.approx(0.8)


def test_a_site_adds_the_same_score_to_the_same_sound():
    migration, silence = random_migration(1), OLD.state_gaussians(SILENCE)
    change = np.tile(RANDOM.normal(size=SIZE + 1), (len(silence.variances), 1))
    new = migration.site(vars(tilted(silence, change)), NEW)
    rest = len(NEW.gaussians.log_weights) - len(new["log_weight_shift"])
    variant = Variant(*(np.pad(part, [(0, rest), (0, 0)][: part.ndim]) for part in new.values()))
    old = RANDOM.normal(size=(5, SIZE))
    frames = expand(mapped(old, migration.forward).astype("f"), np.zeros((5, 2), "f"))
    added = frames @ (NEW.varied(variant).gaussians.rows() - NEW.gaussians.rows())[0]
    assert added == pytest.approx(mapped(old, change[0]), abs=0.01)
