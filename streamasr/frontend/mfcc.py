"""The `mfcc` and `dmfcc` streams: 13 cepstra with deltas and delta-deltas, every 10 ms."""

import numpy as np

from streamasr.frontend.agc import Agc
from streamasr.frontend.linear import Linear
from streamasr.frontend.spectrum import mel_energies
from streamasr.util.arrays import Doubles, Floats
from streamasr.util.jit import kernel

CEPSTRA = 13
_BANDS = 26
_FLOOR_DB = -45.0
_DELTA_CONTEXT = 4  # frames on each side that the deltas use
_PRIOR_FRAMES = 25.0  # the CMN prior counts as this many frames at the peak level
_CMN_DECAY = 0.998
_COSINES = np.cos(np.pi / _BANDS * np.outer(np.arange(_BANDS) + 0.5, np.arange(CEPSTRA)))
DCT = (_COSINES * np.sqrt(2 / _BANDS)).astype(np.float32)  # (bands, cepstra)
_to_cepstra = Linear(DCT)


def _delta_matrix() -> Floats:
    """Maps a window of stacked frames to the middle one, its delta and its delta-delta."""
    slope = np.arange(-2, 3) / 10
    taps = np.stack(
        [np.eye(9)[_DELTA_CONTEXT], np.pad(slope, 2), np.convolve(slope, slope)], axis=1
    )
    return np.kron(taps, np.eye(CEPSTRA)).astype(np.float32)


_apply_deltas = Linear(_delta_matrix())


@kernel
def _online_cmn(
    cepstra: Floats, loudness: Floats, peaks: Floats, prior: Floats, sums: Doubles
) -> None:
    """Online CMN of c1 and up, smoothed by a prior. `sums[0]` holds the weight seen so far.

    Frames are weighted by amplitude, so the first word outweighs any silence before it.
    """
    for t in range(len(cepstra)):
        weight = np.sqrt(loudness[t])
        prior_weight = _PRIOR_FRAMES * np.sqrt(peaks[t])
        sums[0] = sums[0] * _CMN_DECAY + weight
        for k in range(1, cepstra.shape[1]):
            sums[k] = sums[k] * _CMN_DECAY + weight * cepstra[t, k]
            cepstra[t, k] -= (sums[k] + prior_weight * prior[k]) / (sums[0] + prior_weight)


def band_energies(power: Floats, differential: bool = False) -> Floats:
    """DMFCC takes |Y(k) − Y(k + 1)|, which keeps harmonics over smooth noise (Matsuda, eq. 1)."""
    if differential:
        power = np.abs(np.diff(power, append=power[:, -1:]))
    return mel_energies(power, _BANDS)


def _with_deltas(frames: Floats) -> Floats:
    count = max(0, len(frames) - 2 * _DELTA_CONTEXT)
    stacked = np.hstack([frames[lag : lag + count] for lag in range(2 * _DELTA_CONTEXT + 1)])
    return _apply_deltas(stacked)


def raw_cepstra(power: Floats) -> Floats:
    """Cepstra without AGC or CMN, as noise models need them. The edge frames are dropped."""
    energies = band_energies(power)
    return _with_deltas(_to_cepstra(np.log(energies + 1e-5 * energies.mean() + 1e-20)))


def mean_speech_cepstrum(power: Floats, differential: bool = False) -> Floats:
    """What the CMN mean converges to on one clip. Its mean over a corpus is the prior."""
    energies = band_energies(power, differential)
    cepstra = _to_cepstra(Agc(_FLOOR_DB).push(energies)[0])
    weights = np.sqrt(energies.mean(axis=1)) + 1e-12
    return np.asarray(np.average(cepstra, axis=0, weights=weights), np.float32)


class CepstralStream:
    """Power spectra in, features out, `_DELTA_CONTEXT` frames later."""

    def __init__(self, prior: Floats, differential: bool = False) -> None:
        self._prior, self._differential = prior, differential
        self._agc = Agc(_FLOOR_DB)
        self._sums = np.zeros(CEPSTRA)
        self._recent = np.empty((0, CEPSTRA), np.float32)

    def push(self, power: Floats) -> Floats:
        energies = band_energies(power, self._differential)
        logs, peaks = self._agc.push(energies)
        cepstra = _to_cepstra(logs)
        _online_cmn(cepstra, energies.mean(axis=1), peaks, self._prior, self._sums)
        before = self._recent if len(self._recent) else cepstra[:1].repeat(_DELTA_CONTEXT, axis=0)
        frames = np.concatenate([before, cepstra])
        self._recent = frames[-2 * _DELTA_CONTEXT :]
        return _with_deltas(frames)


def clip_cepstra(power: Floats, prior: Floats, differential: bool = False) -> Floats:
    """One row for each frame of a whole clip."""
    padded = np.pad(power, ((0, _DELTA_CONTEXT), (0, 0)), mode="edge")
    return CepstralStream(prior, differential).push(padded)
