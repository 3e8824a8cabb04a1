"""The integer tile in its two forms. LLVM can compile for ARM on any machine."""

import re
from collections import Counter

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest

from streamasr.util.llvm_vectors import INT_COLUMNS
from streamasr.util.simd import integer_tile

INT_ROWS = 4  # as on any processor without AVX-512


def compiled(for_arm):
    tile = integer_tile(INT_ROWS, for_arm)
    return numba.njit(lambda frames, panels, sums: tile(frames, 0, panels, 0, sums), _nrt=False)


def operands():
    random = np.random.default_rng(0)
    frames = random.integers(-16383, 16384, (INT_ROWS, 1032), np.int16)
    panels = random.integers(-127, 128, (1, 516, INT_COLUMNS, 2), np.int8)
    frames[0], panels[0, :, 0], panels[0, :, 1] = 16383, 127, -127  # the largest sums
    return frames, panels, np.empty((INT_ROWS, INT_COLUMNS), np.int32)


def arm_loop(kernel, cpu):
    """How often each instruction is in the loop that multiplies."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    (text,) = kernel.inspect_llvm().values()
    text = re.sub(r'"target-(cpu|features)"="[^"]*"|^target .*', "", text, flags=re.MULTILINE)
    machine = llvm.Target.from_triple("aarch64-linux-gnu").create_target_machine(cpu, opt=3)
    blocks = re.split(r"^\S+:", machine.emit_assembly(llvm.parse_assembly(text)), flags=re.M)
    loop = max(blocks, key=lambda block: len(re.findall(r"\t(smlal|smull|mla|mul)2?\tv", block)))
    return Counter(re.findall(r"^\t([a-z]+)", loop.partition("\tb.")[0], re.MULTILINE)), loop


@pytest.mark.parametrize("for_arm", [False, True])
def test_the_sums_are_exact(for_arm):
    frames, panels, sums = operands()
    compiled(for_arm)(frames, panels, sums)
    weights = panels[0].transpose(0, 2, 1).reshape(-1, INT_COLUMNS)
    assert np.array_equal(sums, frames.astype(np.int64) @ weights)


@pytest.mark.parametrize("cpu", ["cortex-a53", "cortex-a76"])
def test_on_arm_it_is_widening_multiply_adds_in_registers(cpu):
    kernel = compiled(for_arm=True)
    kernel(*operands())
    counts, loop = arm_loop(kernel, cpu)
    assert counts["smlal"] >= INT_ROWS * INT_COLUMNS * 2 // 4
    assert counts["smlal"] > counts.total() / 2
    assert "[sp" not in loop.partition("\tb.")[0]
