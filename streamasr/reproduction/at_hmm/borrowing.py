"""Another speaker's phones, made to look like the speaker's own, as more training data."""

import dataclasses

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.training.gmm.segments import Segments


def with_borrowed(own: Segments, other: Segments) -> Segments:
    """Each of the other's phones moves to the mean and variance that it has in `own`.

    What stays is how it changes with time and context. Silence is left out, as it is the room's.
    """
    parts = [own]
    for phone in set(np.intersect1d(own.phone, other.phone).tolist()) - {SILENCE}:
        target, source = own.of_phone(phone).frames, other.of_phone(phone)
        standard = (source.frames - source.frames.mean(axis=0)) / (source.frames.std(axis=0) + 1e-6)
        moved = standard * target.std(axis=0) + target.mean(axis=0)
        parts.append(dataclasses.replace(source, frames=moved))
    pooled = Segments(
        *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    )
    return pooled.chosen(np.argsort(pooled.phone, kind="stable"))
