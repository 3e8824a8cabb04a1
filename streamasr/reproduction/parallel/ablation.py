"""Copies of a model without parts of its SNR variants, to tell PMC's share from training's.

An SNR variant of the MFCC stream has silence that was trained at that SNR, speech that is moved by
PMC, and trained shifts for what PMC leaves.
"""

import shutil
from pathlib import Path

import numpy as np

from streamasr.acoustic.model_dir import ModelFolder, write_arrays

_STREAM = "mfcc"
_TRAINED = ("means", "log_variances", "log_weights")


def without_trained_shifts(model: ModelFolder, folder: Path, keeps_pmc: bool) -> Path:
    shutil.copytree(model.path, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    arrays = model.arrays(_STREAM, "noise")
    arrays |= {name: np.zeros_like(arrays[name]) for name in _TRAINED}
    if not keeps_pmc:
        del arrays["channel"]  # a stream without one has no PMC, as DMFCC has none
    write_arrays(folder, _STREAM, "noise", arrays)
    return folder
