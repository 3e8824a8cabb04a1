"""Small HMnets, and phones that are drawn from an asynchronous source."""

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.training.gmm.segments import Segments

PHONES = 3


def random_net(random, tracks, width=1):
    """Chains of one or two states. The last state of a phone is only for a left neighbour of 1."""
    lengths = random.integers(1, 3, (PHONES, tracks))
    lengths[:, -1] += 1
    states, first = lengths.sum(), np.cumsum([0, *lengths.sum(axis=1)], dtype=np.int32)
    left, right = np.ones((2, states, PHONES), bool)
    left[first[1:] - 1] = np.arange(PHONES) == 1
    return HmNet(
        first,
        np.repeat(np.tile(np.arange(tracks, dtype=np.int32), PHONES), lengths.ravel()),
        left,
        right,
        random.normal(size=(states, width)).astype(np.float32),
        random.uniform(0.5, 2, (states, width)).astype(np.float32),
        random.uniform(0.2, 0.8, states).astype(np.float32),
    )


def drawn_segments(random, count, draw):
    """`draw(left, phone)` gives the frames of one segment."""
    phones = np.sort(random.integers(PHONES, size=count)).astype(np.int32)
    left, right = random.integers(PHONES, size=(2, count)).astype(np.int32)
    frames = list(map(draw, left, phones, strict=False))
    lengths = np.array([len(clip) for clip in frames], np.int32)
    clips = np.arange(count, dtype=np.int32)
    return Segments(np.vstack(frames).astype(np.float32), lengths, left, phones, right, clips)


def steps(random, before, after, length=12):
    """Each dimension steps from one mean to another, at a time of its clip, in unit noise."""
    changed = np.arange(length)[:, None] >= random.integers(1, length, len(before))
    return np.where(changed, after, before) + random.normal(size=changed.shape)
