"""A change that is not meant to alter results leaves the test clips' events as they are."""

import json

import pytest

from tests.support.recorded_events import CONFIGS, RECORDED, events_under


def approximately(value):
    """Processors round differently, which can move a confidence or a boundary a little."""
    if isinstance(value, dict):
        return {key: approximately(item) for key, item in value.items()}
    if isinstance(value, list):
        return [approximately(item) for item in value]
    return pytest.approx(value, abs=0.025, rel=0.01) if isinstance(value, float) else value


@pytest.mark.parametrize("config", CONFIGS)
def test_the_clips_give_their_recorded_events(config):
    recorded = map(json.loads, RECORDED.read_text("utf-8").splitlines())
    expected = [event for event in recorded if event["config"] == config]
    assert any(event["type"] == "final" for event in expected)
    assert list(events_under(config)) == approximately(expected)
