"""Parallel model combination: clean cepstral Gaussians plus a noise.

Gales and Young, "Robust continuous speech recognition using parallel model combination". Means
add as powers in each mel band. Deltas and variances go through the Jacobian of that sum.
"""

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians
from streamasr.frontend.mfcc import CEPSTRA, DCT
from streamasr.util.arrays import Floats

_TO_BANDS = np.linalg.pinv(DCT).astype(np.float32)  # (cepstra, bands)
# For each band, its part of the matrix that filters cepstra by a gain in that band.
_BAND_FILTERS = np.einsum("ib,bo->boi", _TO_BANDS, DCT).reshape(len(DCT), -1)
_IDENTITY = np.eye(CEPSTRA, dtype=np.float32)


class Pmc:
    def __init__(self, clean: Gaussians, channel: Floats) -> None:
        """`channel` is the mean cepstrum that CMN removes. PMC needs it added back."""
        self._means = clean.regression[:, 0].reshape(-1, 3, CEPSTRA)
        self._variances = clean.variances.reshape(-1, 3, CEPSTRA)
        self._bands = (self._means[:, 0] + np.r_[0, channel[1:]].astype(np.float32)) @ _TO_BANDS

    def shifts(self, mean: Floats, variance: Floats, snr_db: float) -> tuple[Floats, Floats]:
        """The change of each mean and log variance, in a noise given at the level of speech."""
        noise_variances = variance.reshape(3, CEPSTRA)
        gap = mean[:CEPSTRA] @ _TO_BANDS - np.float32(snr_db * np.log(10) / 10) - self._bands
        # For a Gaussian gap, the mean of log(1 + e^gap) is close to s log(1 + e^(mean / s)), where
        # s (`softness`) grows with the gap's variance.
        spread = (self._variances[:, 0] + noise_variances[0]) @ _TO_BANDS**2
        softness = np.sqrt(1 + np.float32(np.pi / 8) * spread)
        odds = np.exp(np.minimum(gap / softness, 30))
        speech = ((1 / (1 + odds)) @ _BAND_FILTERS).reshape(-1, CEPSTRA, CEPSTRA).swapaxes(1, 2)
        means = self._means @ speech - self._means
        means[:, 0] = (softness * np.log1p(odds)) @ DCT
        variances = self._variances @ speech**2 + noise_variances @ (_IDENTITY - speech) ** 2
        ratios = np.log(variances / self._variances)
        return means.reshape(len(means), -1), ratios.reshape(len(means), -1)
