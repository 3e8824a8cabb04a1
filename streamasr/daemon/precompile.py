"""Compiles kernels into numba's cache before they are needed, by running each on a small input.

Run as a module, it compiles those that a daemon's start may leave out.
"""

import contextlib
import os
import subprocess
from collections.abc import Callable, Iterator

import numpy as np

from streamasr import demo
from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.acoustic.at_hmm.two_level import two_level
from streamasr.acoustic.gmm.covariance import cross_terms
from streamasr.acoustic.model_dir import bundled_model
from streamasr.acoustic.whisper.layers import LayerNorm, Linear, gelu
from streamasr.audio import RATE
from streamasr.config import load_config
from streamasr.engine.recognizer import Recognizer
from streamasr.frontend.contour import contour_of
from streamasr.frontend.spectrum import SPAN, power_spectra
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.util import jit, system

Step = tuple[str, Callable[[], object]]
_PARENT = "STREAMASR_DAEMON_PID"


def _recognise(decoder: str) -> None:
    config = load_config(bank={"decoders": [decoder], "workers": 0})
    with Recognizer(demo.GRAMMAR, config=config) as recognizer:
        list(recognizer.transcribe(demo.CLIP))


def _whisper_layers() -> None:
    rows, layer = np.ones((2, 2), np.float32), Linear.empty(2, 2)
    layer.fill(0, rows)
    gelu(LayerNorm(rows[0], rows[1])(layer(rows)))


def _other_densities() -> None:
    frames, anywhere = np.ones((2, 2), np.float32), np.ones((1, 1), bool)
    first, edges, stay = np.array([0, 1], np.int32), np.array([0, 2]), np.full(1, 0.5, np.float32)
    net = HmNet(first, first[:1], anywhere, anywhere, frames[:1], frames[:1], stay)
    two_level(net, frames, first[:1], edges, 1)
    cross_terms(frames)


# A daemon may need these at any moment, for a new grammar or language, or a second talker.
LATER_STEPS: tuple[Step, ...] = (
    ("the comparison of voices", lambda: power_spectra(np.zeros((2, SPAN), np.float32))),
    ("G2P", lambda: Lexicon.load(bundled_model("en") / "lexicon").guess("zorblax")),
    ("pitch contours", lambda: contour_of(np.zeros(RATE, np.float32))),
    ("the second opinion", _whisper_layers),
)
STEPS: tuple[Step, ...] = (
    ("the network and the searches", lambda: _recognise("learned")),
    ("the cepstral models", lambda: _recognise("mfcc/10db")),
    ("the AT-HMM and full covariances", _other_densities),
    *LATER_STEPS,
)


@jit.kernel
def mark_done() -> None:
    """It is compiled last, so finding it in the cache shows that the later steps are there."""


@contextlib.contextmanager
def compiling_in_background() -> Iterator[None]:
    """In another process, because compiling holds the GIL and would stall recognition."""
    if jit.cache_problems or jit.is_cached(mark_done):
        yield
        return
    unused = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    environment = {"OPENBLAS_NUM_THREADS": "1", _PARENT: str(os.getpid())}
    with system.run_module(__name__, environment=environment, **unused) as child:
        try:
            yield
        finally:
            child.kill()


if __name__ == "__main__":
    system.follow_parent()
    # If the daemon died during the imports, this process already has another parent.
    if os.name == "posix" and os.environ.get(_PARENT) not in (None, str(os.getppid())):
        raise SystemExit
    if hasattr(os, "nice"):
        os.nice(19)
    for _, step in LATER_STEPS:
        step()
    mark_done()
