"""Quantizes arrays to integer multiples of a step, which compress to a few bits each.

`NAME` holds the numbers, and `NAME:step` their unit; with `NAME:log_step`, they are logarithms.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from streamasr.util.arrays import Doubles, Floats


def quantized(
    name: str, array: Floats, step: Floats | Doubles | float, log: bool = False
) -> dict[str, Any]:
    steps = np.rint((np.log(array) if log else array) / step).clip(-32767, 32767)
    integers = steps.astype(np.int8 if np.abs(steps).max(initial=0) <= 127 else np.int16)
    return {name: integers, f"{name}:{'log_step' if log else 'step'}": np.asarray(step, np.float32)}


def dequantized(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Every array in the 32-bit type that kernels take."""
    arrays = {}
    for name in [name for name in stored if ":" not in name]:
        array = stored[name]
        if f"{name}:step" in stored:
            array = array * stored[f"{name}:step"]
        elif f"{name}:log_step" in stored:
            array = np.exp(array * stored[f"{name}:log_step"])
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise ValueError("it holds NaN or infinity")
        wide = {"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype)
        arrays[name] = array.astype(wide, copy=False)
    return arrays
