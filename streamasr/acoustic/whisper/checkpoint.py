"""Reads a Whisper folder in Hugging Face's layout."""

import json
import math
from pathlib import Path

import numpy as np
from safetensors import safe_open

from streamasr.acoustic.whisper.layers import LayerNorm, Linear
from streamasr.util.arrays import Floats

_VALUES_A_READ = 1 << 21


class Checkpoint:
    """Every shape is checked, because the kernels do not check bounds.

    The file is mapped anew for each read. Otherwise all of it would count as our memory.
    """

    def __init__(self, folder: Path) -> None:
        self._weights = folder / "model.safetensors"
        self._config = json.loads((folder / "config.json").read_bytes())
        if self._config["model_type"] != "whisper":
            raise ValueError("config.json is of another kind of model")

    def size(self, name: str) -> int:
        value = self._config[name]
        if not (isinstance(value, int) and 0 < value < 1 << 20):
            raise ValueError(f"{name} is out of range in config.json")
        return value

    def array(self, name: str, *shape: int, rows: slice = slice(None)) -> Floats:
        with safe_open(self._weights, "numpy") as file:
            stored = file.get_slice(f"model.{name}")
            if tuple(stored.get_shape()) != shape:
                raise ValueError(f"the shape of {name} differs from config.json")
            values = np.ascontiguousarray(stored[rows], np.float32)
        if not np.isfinite(values).all():
            raise ValueError(f"{name} is not finite")
        return values

    def norm(self, name: str, width: int) -> LayerNorm:
        return LayerNorm(self.array(f"{name}.weight", width), self.array(f"{name}.bias", width))

    def linear(self, name: str, outputs: int, *inputs: int, has_bias: bool = True) -> Linear:
        """A convolution's inputs are its channels and its taps."""
        width = math.prod(inputs)
        if width % 2:
            raise ValueError(f"{name} has an odd number of inputs")
        bias = self.array(f"{name}.bias", outputs) if has_bias else None
        layer, count = Linear.empty(outputs, width, bias), max(1, _VALUES_A_READ // width)
        for first in range(0, outputs, count):
            rows = slice(first, min(outputs, first + count))
            weights = self.array(f"{name}.weight", outputs, *inputs, rows=rows)
            layer.fill(first, weights.reshape(-1, width))
        return layer
