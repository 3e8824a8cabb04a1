"""The fit finds out how far each opinion deserves trust, on simulated trials."""

import collections
import dataclasses
import json

import numpy as np
import pytest

from streamasr import ManifestError
from streamasr.acoustic.whisper.interface import TextScore
from streamasr.combine.second_opinion.proposals import Stretch, Word
from streamasr.training.confidence.opinion_trials import Candidate, Case, Heard
from streamasr.training.confidence.second_opinion import fit_second_opinion, outcome


def answers(first_noise, whisper_noise, count=300):
    """Lists of two, in which each opinion favours the right one by 2 nats, give or take."""
    random, features = np.random.default_rng(0), collections.defaultdict(float)
    for _ in range(count):
        costs, doubts = (random.normal([2.0, 4.0], s) for s in (first_noise, whisper_noise))
        candidates = [
            Candidate(
                ("yes", "no")[k],
                costs[k],
                TextScore(-doubts[k], 0.0, -doubts[k], 0.0, 1),
                [1 - place],
                costs[1 - k] - costs[k],
                features,
            )
            for place, k in enumerate(costs.argsort())
        ]
        confidence = 1 / (1 + np.exp(-min(5, candidates[0].odds)))
        yield Case(["yes"], "alone", [Heard(candidates[0].text, confidence, candidates, [], {}, 0)])


def dictated(count=100):
    """Whisper is right about "c" where its doubt is low, and wrong where it is high."""
    for doubt in np.linspace(0, 2, count).tolist():
        agreed = [Word(0, 2.0, 0.1)]
        features = dict.fromkeys(("loss", "first_odds", "added", "removed", "longer"), 0.0)
        differ = Stretch([Word(1, 0.0, 0.0)], [Word(2, 0.0, doubt)], features | {"doubt": doubt})
        stretches, words = [Stretch(agreed, agreed, None), differ], dict(enumerate("abc"))
        heard = Heard("a b", 0.7, [], stretches, {str(k): w for k, w in words.items()}, 1.0)
        yield Case(["a c" if doubt < 1 else "a b"], "dictation", [heard])


def share_right(cases, weights):
    return np.mean([outcome(case.heard[0], weights)[0] in case.texts for case in cases])


def test_the_more_reliable_opinion_gets_the_greater_weight():
    cases = list(answers(first_noise=2.0, whisper_noise=0.8))
    weights = fit_second_opinion(cases)
    assert weights.whisper > 2 * weights.first_pass
    assert share_right(cases, weights) > share_right(cases, None) + 0.1
    weights = fit_second_opinion(list(answers(first_noise=0.8, whisper_noise=2.0)))
    assert weights.first_pass > 2 * weights.whisper
    assert weights.confidence.keys() == {"result"}


def test_a_liking_that_whisper_has_in_silence_too_is_discounted():
    def with_likings(case, random):
        for place, one in enumerate(candidates := case.heard[0].candidates):
            liking = random.normal(0, 4)
            score = one.score._replace(words=one.score.words + liking / 2, prior=liking)
            candidates[place] = dataclasses.replace(one, score=score)
        return case

    random = np.random.default_rng(1)
    cases = [with_likings(case, random) for case in answers(2.0, 0.8)]
    weights = fit_second_opinion(cases)
    assert 0.4 <= weights.prior <= 0.6
    unaware = dataclasses.replace(weights, prior=0.0)
    assert share_right(cases, weights) > share_right(cases, unaware) + 0.05


def test_proposals_are_taken_where_they_proved_right():
    cases = list(dictated())
    weights = fit_second_opinion([*answers(2.0, 0.8), *cases])
    assert share_right(cases, None) == 0.5
    assert share_right(cases, weights) > 0.95


def test_a_stored_trial_reads_back_the_same():
    (case,) = dictated(1)
    scored = Candidate("yes", 1.0, TextScore(-1.0, -2.0, -0.5, -0.1, 2), [1], None, {"gap": 0.5})
    case.heard[0].candidates.append(scored)
    again = Case.from_json(json.loads(json.dumps(dataclasses.asdict(case))))
    assert again == case
    assert again.heard[0].candidates[0].score.total == -3.0


def test_too_few_trials_are_refused():
    with pytest.raises(ManifestError, match="give more `dev` rows"):
        fit_second_opinion(list(answers(1.0, 1.0, count=5)))
