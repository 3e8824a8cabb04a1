"""A program written against a release keeps working."""

from pathlib import Path

from tests.support.surface import surface

RECORDED = set(Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines())


def test_nothing_released_is_gone_or_moved():
    assert RECORDED - surface() == set()


def test_every_addition_is_recorded():
    assert surface() - RECORDED == set()
