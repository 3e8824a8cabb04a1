"""Accuracy limits on recorded, unseen speakers."""

from statistics import mean

import pytest

from tests.support import ROOT
from tests.support.hearing import texts

pytestmark = pytest.mark.slow

RECORDINGS = ROOT.parent / "shared" / "acceptance"
# Each is one point from the measured rate, since processors round the network's sums differently.
MIN_CORRECT_PERCENT = 92.0
MAX_WRONG_PERCENT = 4.0
MAX_FALSE_ACCEPT_PERCENT = 4.7


def results_of(recognizer, name):
    rows = (RECORDINGS / name / "labels.tsv").read_text("utf-8").splitlines()
    for row in rows:
        file, said = row.split("\t")
        yield said, texts(recognizer.transcribe(RECORDINGS / name / file))


@pytest.mark.report("alphacep/vosk-api#1339")
@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="needs the recorded commands and near-misses")
def test_command_accuracy_and_false_accepts_are_within_limits(menu):
    menu.set_grammar(path=RECORDINGS / "commands.jsgf")
    commands, other_words = list(results_of(menu, "commands")), results_of(menu, "other-words")
    correct_percent = 100 * mean(actual == [expected] for expected, actual in commands)
    wrong_percent = 100 * mean(actual not in ([], [expected]) for expected, actual in commands)
    assert correct_percent >= MIN_CORRECT_PERCENT
    assert wrong_percent <= MAX_WRONG_PERCENT
    assert 100 * mean(bool(actual) for _, actual in other_words) <= MAX_FALSE_ACCEPT_PERCENT
