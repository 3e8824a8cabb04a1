"""Aligned speech cut into phones, which topologies are grown on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from streamasr.training.data import align
from streamasr.util.arrays import Flags, Floats, Ints, Longs


@dataclass(frozen=True)
class Segments:
    """Phone segments, sorted by phone, with their frames end to end."""

    frames: Floats
    lengths: Ints
    left: Ints
    phone: Ints
    right: Ints
    clip: Ints

    @classmethod
    def of_clips(cls, clips: Iterable[tuple[Floats, Ints]]) -> Self:
        """A clip is its frames and its alignment."""
        parts = []
        for number, (frames, alignment) in enumerate(clips):
            if len(alignment):
                lengths = np.diff(alignment[:, -1], prepend=np.int32(0))
                contexts = align.contexts(alignment[:, align.PHONE])
                clip_numbers = np.full(len(lengths), number, np.int32)
                parts.append((frames[: lengths.sum()], lengths, *contexts, clip_numbers))
        spoken = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return spoken.chosen(np.argsort(spoken.phone, kind="stable"))

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def starts(self) -> Ints:
        return (np.cumsum(self.lengths) - self.lengths).astype(np.int32)

    def chosen(self, which: Longs | Flags) -> Self:
        lengths = self.lengths[which]
        shifts = self.starts[which] - (np.cumsum(lengths) - lengths)
        frames = self.frames[np.repeat(shifts, lengths) + np.arange(lengths.sum())]
        rest = (part[which] for part in (self.left, self.phone, self.right, self.clip))
        return type(self)(frames.astype(np.float32, copy=False), lengths, *rest)

    def narrowed(self, dimensions: int) -> Self:
        """Keeps only the first `dimensions` values of each frame."""
        return replace(self, frames=np.ascontiguousarray(self.frames[:, :dimensions]))

    def at_most(self, each: int) -> Self:
        """The first `each` segments of every phone."""
        return self.chosen(np.arange(len(self)) - np.searchsorted(self.phone, self.phone) < each)

    def of_phone(self, phone: int) -> Self:
        first, after = np.searchsorted(self.phone, [phone, phone + 1])
        frames = self.frames[self.lengths[:first].sum() : self.lengths[:after].sum()]
        rest = (self.lengths, self.left, self.phone, self.right, self.clip)
        return type(self)(frames, *(part[first:after] for part in rest))
