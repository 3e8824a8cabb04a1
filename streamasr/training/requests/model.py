"""Estimates the request model from real requests, generated ones, and other talk."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.model_dir import GENERAL_NGRAMS, bundled_model, bundled_ngrams
from streamasr.language.catalog.request_model import CLASSES, NGRAMS, OTHER, OTHER_WORDS
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.lm.editing import no_words, with_unigrams
from streamasr.language.lm.ngrams import END, SPECIAL, START, Ngrams, words_of
from streamasr.training.lm.kneser_ney import estimate, mix
from streamasr.training.requests.corpora import RequestCorpora
from streamasr.training.requests.generation import RequestGenerator

Sentences = Sequence[Sequence[str]]

_GENERATED, _TALK = 60_000, 8000  # sentences
_WEIGHTS = {"generated": 0.6, "real": 0.25, "talk": 0.15}
_MOST_NGRAMS = 30_000  # of each part
_FEWEST_USES = 6  # of a word in real requests, for it to be in the n-gram
_COMMON_WORDS = 120  # of other talk, which are in the n-gram too
_THINGS_SHARE = 0.3  # of the other words' probability, for what people ask for in real requests


def build_request_model(language: str, corpora: Path | None, out: Path) -> None:
    lexicon = Lexicon.load(bundled_model(language) / "lexicon")
    generator = RequestGenerator(lexicon)
    texts: dict[str, Sentences] = {
        "generated": [*(generator.sentence() for _ in range(_GENERATED)), *generator.cue_phrases()]
    }
    words = dict.fromkeys(word for sentence in texts["generated"] for word in sentence)
    general = bundled_ngrams(language, GENERAL_NGRAMS)
    others = (
        _unigrams(Ngrams.load(general))
        if general
        else dict.fromkeys(lexicon.language.word_classes.syllables, 1.0)
    )
    texts["talk"] = (
        _talk(Ngrams.load(general)) if general else [[OTHER] * (3 + k % 20) for k in range(_TALK)]
    )
    words |= dict.fromkeys(list(others)[: _COMMON_WORDS if general else 0])
    things = Counter[str]()
    if corpora:
        reader = RequestCorpora(corpora, lexicon)
        texts["real"], things = reader.sentences(), reader.things
        uses = Counter(word for sentence in texts["real"] for word in sentence)
        words |= dict.fromkeys(w for w, n in uses.items() if n >= max(_FEWEST_USES, things[w]))
        things += uses
    vocabulary = [*SPECIAL, *CLASSES, *(word for word in words if lexicon.look_up(word))]
    total = sum(_WEIGHTS[name] for name in texts)
    model = mix(
        [_estimate(vocabulary, text) for text in texts.values()],
        [_WEIGHTS[name] / total for name in texts],
    )
    known = set(vocabulary)
    parts = [
        {word: weight for word, weight in others.items() if word not in known},
        {
            word: n**0.5
            for word, n in things.items()
            if word not in known and len(word) > 2 and lexicon.look_up(word)
        },
    ]
    out.mkdir(parents=True, exist_ok=True)
    model.save(out / NGRAMS)
    with_unigrams(no_words(), _mixed_costs(parts)).save(out / OTHER_WORDS)


def _unigrams(model: Ngrams) -> dict[str, float]:
    """Each word's probability, the likeliest first."""
    costs = model.tables[0].costs
    return {
        model.words[k]: math.exp(-costs[k])
        for k in np.argsort(costs, kind="stable")
        if k >= len(SPECIAL)
    }


def _talk(model: Ngrams) -> Sentences:
    """Sentences drawn from the listed bigrams of a general language model."""
    rng, following = random.Random(0), dict[int, tuple[list[int], list[float]]]()
    firsts, seconds = words_of(model.tables[1].keys, 2)
    for first, second, cost in zip(
        firsts.tolist(), seconds.tolist(), model.tables[1].costs.tolist(), strict=True
    ):
        words, totals = following.setdefault(first, ([], []))
        words.append(second)
        totals.append(math.exp(-cost) + (totals[-1] if totals else 0))
    sentences = []
    for _ in range(_TALK):
        word, sentence = START, list[str]()
        while (
            word in following
            and (word := rng.choices(following[word][0], cum_weights=following[word][1])[0]) != END
        ):
            sentence.append(model.words[word])
        sentences.append(sentence)
    return sentences


def _estimate(vocabulary: Sequence[str], sentences: Sentences) -> Ngrams:
    ids = {word: number for number, word in enumerate(vocabulary) if word not in SPECIAL}
    tokens = [
        k
        for words in sentences
        if words
        for k in (START, *(ids.get(w, ids[OTHER]) for w in words), END)
    ]
    return estimate(vocabulary, np.array(tokens, np.int32), _MOST_NGRAMS)


def _mixed_costs(parts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    mixed = Counter[str]()
    for part, share in zip(parts, (1 - _THINGS_SHARE, _THINGS_SHARE), strict=True):
        total = sum(part.values())
        mixed.update({word: share * weight / total for word, weight in part.items()})
    total = sum(mixed.values())
    return {word: math.log(total / weight) for word, weight in mixed.items()}
