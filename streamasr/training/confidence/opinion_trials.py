"""Runs `dev` trials with both opinions, and keeps all that fitting the second one needs."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from streamasr.acoustic.model_dir import bundled_ngrams
from streamasr.acoustic.whisper.interface import Deadline, Listener, TextScore
from streamasr.combine.confidence.features import Features
from streamasr.combine.interface import FirstOpinion
from streamasr.combine.result import RecognitionResult
from streamasr.combine.second_opinion.proposals import Comparison, Stretch, Word, compare
from streamasr.combine.second_opinion.sentences import (
    are_rivals,
    confidence_of,
    first_odds,
    score_sentences,
    with_winner,
)
from streamasr.config import Config
from streamasr.engine.resources import RecognizerResources
from streamasr.events import Item
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.dictation import Dictation
from streamasr.language.grammar.grammar import Grammar, compile_dictation, compile_jsgf
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.parsing import parse_text
from streamasr.training.confidence.excerpts import Excerpts, draw_snr, silence
from streamasr.training.confidence.requests import RequestTrials
from streamasr.training.confidence.trials import Trial, Trials

# Outside these, no trial is given to Whisper. The range that ships is chosen within them.
LEAST_CONFIDENCE, MOST_CONFIDENCE = 0.002, 0.998
_FEWEST_REQUESTS = 200  # runs of words in `dev` that can be read as one

Round = Callable[[int], tuple[str | CatalogGrammar, list[Trial]]]


class OpinionTrials(Trials):
    """Adds catalogs and dictation."""

    def __init__(self, excerpts: Excerpts, lexicon: Lexicon) -> None:
        super().__init__(excerpts, lexicon)
        self._requests = RequestTrials(excerpts, lexicon)
        self.has_requests = len(self._requests.requests) >= _FEWEST_REQUESTS

    def catalog_round(self, number: int) -> tuple[CatalogGrammar, list[Trial]]:
        """What a trial should give is the items of its text. A bystander asks for nothing."""
        (grammar, requests), trials = self._requests.round(number), []
        for samples, text, scene in requests:
            meaning = parse_text(grammar, text).meaning
            texts = (_items_text(meaning.items),) if meaning and meaning.items else ()
            if scene != "bystander":
                trials.append(Trial(samples, texts, f"catalog, {scene}"))
            elif not texts or len(text.split()) > 2:  # a name alone is a request, whoever says it
                trials.append(Trial(samples, (), "catalog, bystander"))
        return grammar, trials

    def dictation_round(self, number: int) -> tuple[str, list[Trial]]:
        """Whole recordings, and some noise alone. An empty grammar stands for dictation."""
        random, dev = np.random.default_rng([7, number]), self._dev
        trials = [Trial(dev.recorded(silence(4), 0, random), (), "noise")]
        for length in (3, 6, 9, 12):
            whole = dev.of(clip := dev.draw(length, random).clip, 0, len(dev.words[clip]))
            samples = dev.recorded(dev.samples(whole), draw_snr(random) + 6, random)
            trials.append(Trial(samples, (whole.text,), "dictation"))
        return "", trials


@dataclass(frozen=True)
class Candidate:
    """One sentence of an n-best list, as if it had won."""

    text: str
    cost: float
    score: TextScore
    rivals: list[int]  # the candidates that mean something else
    odds: float | None  # the first pass's; None if the review refused or changed the sentence
    features: Features


@dataclass(frozen=True)
class Heard:
    """One utterance. `candidates` are for a grammar and `stretches` for dictation."""

    text: str
    confidence: float
    candidates: list[Candidate]
    stretches: list[Stretch]
    words: dict[str, str]  # those of the stretches, by number
    sentence_odds: float
    kind: str = "result"  # of the weights that give its confidence


@dataclass(frozen=True)
class Case:
    texts: list[str]  # the results that the trial should give
    scene: str
    heard: list[Heard]

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        def heard(one: dict[str, Any]) -> Heard:
            candidates = [
                Candidate(**each | {"score": TextScore(*each["score"])})
                for each in one["candidates"]
            ]
            stretches = [
                Stretch([Word(*word) for word in ours], [Word(*word) for word in theirs], features)
                for ours, theirs, features in one["stretches"]
            ]
            return dataclasses.replace(Heard(**one), candidates=candidates, stretches=stretches)

        return cls(fields["texts"], fields["scene"], list(map(heard, fields["heard"])))


class Recorder:
    """An engine whose second opinion changes nothing. It serves one thread."""

    def __init__(self, config: Config, whisper: Listener, lexicon: Lexicon) -> None:
        self._whisper, self._heard = whisper, list[Heard]()
        self._engine = RecognizerResources(config, second_opinion=self._record)
        self._lexicon = lexicon.with_vocabulary(
            Dictation(bundled_ngrams(config.language), (), 0.0).vocabulary
        )

    def run(self, source: str | CatalogGrammar, trials: Sequence[Trial]) -> list[Case]:
        loaded, cases = self._engine.bank.load("trial", self._compiled(source)), []
        for trial in trials:
            self._heard = []
            self._engine.decode_clip(trial.samples, loaded)
            cases.append(Case(list(trial.texts), trial.scene, self._heard))
        return cases

    def _compiled(self, source: str | CatalogGrammar) -> Grammar:
        if not isinstance(source, str):
            return source
        return compile_jsgf(source, self._lexicon) if source else compile_dictation(self._lexicon)

    def _record(self, first: FirstOpinion) -> RecognitionResult:
        result = first.result
        text, kind = _text(result.grammar, result.hypotheses[0].words), confidence_of(result)[0]
        heard = Heard(text, result.confidence, [], [], {}, 0.0, kind)
        if result.grammar.is_dictation:
            if comparison := compare(first, self._whisper, Deadline()):
                heard = _with_comparison(heard, comparison)
        elif LEAST_CONFIDENCE <= result.confidence < MOST_CONFIDENCE:
            heard = dataclasses.replace(heard, candidates=self._candidates(first))
        self._heard.append(heard)
        return first.result

    def _candidates(self, first: FirstOpinion) -> list[Candidate]:
        scored, candidates = score_sentences(first, self._whisper, Deadline()), []
        for hypothesis, score in scored.items():
            rivals = [
                place
                for place, other in enumerate(scored)
                if are_rivals(first.result, hypothesis, other)
            ]
            result = with_winner(first, hypothesis)
            odds, features = None, {}
            if result and not result.is_refused:
                odds, features = first_odds(result), result.features.sentence
            text = _text(first.result.grammar, hypothesis.words)
            candidates.append(Candidate(text, hypothesis.cost, score, rivals, odds, features))
        return candidates


def _text(grammar: Grammar, words: Sequence[int]) -> str:
    if isinstance(grammar, CatalogGrammar):
        return _items_text(grammar.interpret(words).items)
    return " ".join(grammar.graph.words[word] for word in words)


def _items_text(items: Sequence[Item]) -> str:
    """A count of one is the same as none, since "a" is often swallowed."""
    return repr([dataclasses.replace(item, count=item.count or 1) for item in items])


def _with_comparison(heard: Heard, comparison: Comparison) -> Heard:
    numbers = {word.number for each in comparison.stretches for word in (*each.ours, *each.theirs)}
    return dataclasses.replace(
        heard,
        stretches=comparison.stretches,
        words={str(number): comparison.grammar.graph.words[number] for number in numbers},
        sentence_odds=comparison.sentence_odds,
    )
