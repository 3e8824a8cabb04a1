"""Another speaker's phones as training data."""

import numpy as np
import pytest

from streamasr.reproduction.at_hmm.borrowing import with_borrowed
from tests.support.hmnets import drawn_segments


def test_borrowed_phones_take_the_speakers_mean_and_variance_and_silence_is_not_borrowed():
    random = np.random.default_rng(0)
    own = drawn_segments(random, 60, lambda _, phone: phone + random.normal(size=(6, 2)))
    other = drawn_segments(random, 90, lambda _, phone: 3 * random.normal(-phone, size=(4, 2)))
    pooled = with_borrowed(own, other)
    assert len(pooled) == len(own) + np.count_nonzero(other.phone)
    for phone in np.unique(own.phone):
        before, after = own.of_phone(phone).frames, pooled.of_phone(phone).frames
        assert after.mean(axis=0) == pytest.approx(before.mean(axis=0), abs=1e-4)
        assert after.std(axis=0) == pytest.approx(before.std(axis=0), abs=1e-4)
