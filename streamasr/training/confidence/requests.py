"""Trials for the confidence of a catalog's results, and the weights that are fitted to them.

No recorded `dev` speech asks for anything. But runs of its words, such as "a large room", are
requests for a catalog that lists those words. What a trial means is what its text parses to.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from streamasr.audio import RATE
from streamasr.combine.confidence.features import Features
from streamasr.combine.requests.result import RequestResult
from streamasr.engine.resources import RecognizerResources
from streamasr.events import Item
from streamasr.language.catalog.grammar import CatalogGrammar, compile_catalog
from streamasr.language.catalog.schema import read_catalog
from streamasr.language.catalog.tokens import cue_table
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.parsing import parse_text
from streamasr.language.request_words import Role
from streamasr.training.confidence.excerpts import Excerpt, Excerpts, at_another_speed, draw_snr
from streamasr.training.data.noise_sources import Random
from streamasr.training.logistic import fit_named
from streamasr.util.arrays import Floats

_REQUESTS, _UNLISTED, _BYSTANDERS = 14, 4, 8  # in a round
_STARTS = (Role.ARTICLE, Role.COUNT, Role.VERB)
_LINKS = (Role.ARTICLE, Role.COUNT, Role.DEFINITE, Role.AND, Role.WITH, Role.VERB, Role.NO)


class RequestTrial(NamedTuple):
    samples: Floats
    text: str
    scene: str


class RequestOutcome(NamedTuple):
    trial: RequestTrial  # without its samples
    meant: tuple[Item, ...]
    results: list[tuple[str, tuple[Item, ...], Features]]


class RequestTrials:
    """A round is a catalog and its trials, which depend on its number alone."""

    def __init__(self, excerpts: Excerpts, lexicon: Lexicon) -> None:
        words = lexicon.language.request_words
        assert words
        self._dev, self._lexicon = excerpts, lexicon
        cues = cue_table(words.cues, words.key)
        self._roles = {
            word: cue.role if (cue := cues.get(words.key(word))) else None
            for word in excerpts.vocabulary
        }
        self._names = [w for w, role in self._roles.items() if role is None and len(w) > 3]
        self.requests = [each for clip in excerpts.words for each in self._requests_in(clip)]

    def _requests_in(self, clip: int) -> Iterator[Excerpt]:
        words = self._dev.words[clip]
        for first in (k for k, word in enumerate(words) if self._roles[word] in _STARTS):
            fitting = itertools.takewhile(self._fits, words[first : first + 10])
            ends = [k for k, word in enumerate(fitting, 1) if self._roles[word] is None]
            if ends:
                yield self._dev.of(clip, first, first + ends[-1])

    def _fits(self, word: str) -> bool:
        return self._roles[word] in _LINKS or (self._roles[word] is None and len(word) > 3)

    def round(self, number: int) -> tuple[CatalogGrammar, list[RequestTrial]]:
        random, dev = np.random.default_rng([7, number]), self._dev
        sizes = np.array([len(each.words) ** 2 for each in self.requests])
        drawn = random.choice(len(sizes), _REQUESTS + _UNLISTED, p=sizes / sizes.sum())
        chosen = [self.requests[k] for k in drawn]
        grammar = compile_catalog(
            read_catalog(self._catalog(chosen[:_REQUESTS], random), "trial", "trial"), self._lexicon
        )
        trials = [
            self.trial(
                dev.samples(each), each.text, "listed" if k < _REQUESTS else "unlisted", random
            )
            for k, each in enumerate(chosen)
        ]
        return grammar, [*trials, *self.bystanders(_BYSTANDERS, random)]

    def bystanders(self, count: int, random: Random) -> list[RequestTrial]:
        talk = [
            self._dev.draw(int(random.choice([1, 2, 4, 8, 12, 20])), random) for _ in range(count)
        ]
        return [
            self.trial(self._dev.samples(each), each.text, "bystander", random) for each in talk
        ]

    def trial(self, speech: Floats, text: str, scene: str, random: Random) -> RequestTrial:
        padded = np.pad(at_another_speed(speech, random), random.integers(RATE // 5, RATE, 2))
        return RequestTrial(self._dev.recorded(padded, draw_snr(random) + 3, random), text, scene)

    def _catalog(self, requests: Sequence[Excerpt], random: Random) -> dict[str, Any]:
        """The last of each run of names is an item, and those before it are its options."""
        heads, options = set[str](), set[str]()
        for request in requests:
            for is_name, run in itertools.groupby(request.words, lambda w: self._roles[w] is None):
                *before, last = run
                heads.update([last] * is_name)
                options.update(before * is_name)
        for listed, most in ((heads, 300), (options, 80)):
            listed.update(
                random.choice(self._names, round(most ** random.uniform(0.4, 1))).tolist()
            )
        slots = {"item": {"head": True}, "options": {"many": True}}
        lists = {"item": sorted(heads), "options": sorted(options - heads)}
        return {"kinds": {"thing": {"slots": slots}}, "lists": lists}


def run_request_trials(
    engine: RecognizerResources, grammar: CatalogGrammar, trials: Iterable[RequestTrial]
) -> list[RequestOutcome]:
    loaded = engine.bank.load("trial", grammar)
    return [
        RequestOutcome(
            trial._replace(samples=trial.samples[:0]),
            meaning.items if (meaning := parse_text(grammar, trial.text).meaning) else (),
            [
                (result.meaning.text, result.meaning.items, result.request_features)
                for ended in engine.decode_clip(trial.samples, loaded)
                if isinstance(result := ended.result, RequestResult) and not result.is_refused
            ],
        )
        for trial in trials
    ]


def same_items(one: Iterable[Item], other: Iterable[Item]) -> bool:
    """A count of one is the same as none, since "a" is often swallowed."""
    return [dataclasses.replace(item, count=item.count or 1) for item in one] == [
        dataclasses.replace(item, count=item.count or 1) for item in other
    ]


def fit_requests(outcomes: Iterable[RequestOutcome]) -> dict[str, dict[str, float]]:
    """A bystander's sentence is no request, even if it parses. Empty with too few cases."""
    cases = [
        (features, outcome.trial.scene != "bystander" and same_items(items, outcome.meant), 1.0)
        for outcome in outcomes
        for _, items, features in outcome.results
        # A lone word that was rightly heard is a request, whoever said it.
        if not (
            outcome.trial.scene == "bystander"
            and len(outcome.trial.text.split()) < 3
            and outcome.meant
        )
    ]
    return {"request": fit_named(cases)} if len(cases) >= 200 else {}
