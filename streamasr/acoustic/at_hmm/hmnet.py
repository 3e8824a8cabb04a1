"""Hidden Markov networks: what successive state splitting grows (Matsuda and others, §3).

A track is a run of feature dimensions that change state together. An ordinary HMM has one track.
The asynchronous-transition HMM has one for each dimension, and they meet at phone boundaries.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.util.arrays import Flags, Floats, Ints

PLACE = ("at-hmm", "net")  # where a model folder stores the net and its CMN `prior`


class HmNet(NamedTuple):
    """States in order of phone, track and time. A triphone passes through all that accept it."""

    first_state: Ints  # (phones + 1,)
    track: Ints  # (states,)
    left: Flags  # (states, phones): the neighbours that each state accepts
    right: Flags
    means: Floats  # (states, dimensions a track)
    variances: Floats
    stay: Floats  # the probability of the self-loop

    @property
    def phones(self) -> int:
        return len(self.first_state) - 1

    @property
    def tracks(self) -> int:
        return int(self.track[-1]) + 1

    @property
    def dimensions(self) -> int:
        return self.tracks * int(self.means.shape[1])

    @property
    def parameters(self) -> int:
        """As §2.1 counts them: each state's means, variances and self-loop."""
        return 2 * self.means.size + len(self.stay)

    def tied(self, positions: int, track: int = 0) -> Ints:
        """One track as `MrHmm.tied`. A shorter chain repeats its last state."""
        tied = np.full((*(self.phones,) * 3, positions), SILENCE, np.int32)
        for phone in range(self.phones):
            filled = np.zeros((self.phones, self.phones, 1), int)
            for state in range(*self.first_state[phone : phone + 2]):
                if self.track[state] == track:
                    accepts = np.outer(self.left[state], self.right[state])[..., None]
                    tied[:, phone][accepts & (np.arange(positions) >= filled)] = state
                    filled += accepts
        return tied


def net_to_arrays(net: HmNet) -> dict[str, Any]:
    return {
        "first_state": net.first_state,
        "track": net.track.astype(np.int16),
        **{name: np.packbits(getattr(net, name), axis=1) for name in ("left", "right")},
        **{name: getattr(net, name).astype(np.float16) for name in ("means", "variances", "stay")},
    }


def net_from_arrays(arrays: Mapping[str, Any]) -> HmNet:
    """Raises a ValueError if the arrays are inconsistent, because kernels do not check bounds."""
    first, track = (arrays[name].astype(np.int32) for name in ("first_state", "track"))
    left, right = (
        np.unpackbits(arrays[name], axis=1, count=len(first) - 1).astype(bool)
        for name in ("left", "right")
    )
    means, variances, stay = (
        np.ascontiguousarray(arrays[name], np.float32) for name in ("means", "variances", "stay")
    )
    if not (
        first.ndim == track.ndim == stay.ndim == 1
        and left.ndim == right.ndim == means.ndim == 2
        and first[0] == 0
        and (np.diff(first) > 0).all()
        and first[-1] == len(track) == len(left) == len(right) == len(means) == len(stay)
        and means.shape == variances.shape
        and (track.min(), track.max()) == (0, track[-1])
        and (variances > 0).all()
        and ((stay > 0) & (stay < 1)).all()
    ):
        raise ValueError("its arrays do not fit together")
    return HmNet(first, track, left, right, means, variances, stay)
