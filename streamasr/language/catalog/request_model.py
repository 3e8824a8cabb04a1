"""The bundled language model of requests, in which classes stand for a catalog's phrases."""

import functools
from dataclasses import dataclass
from pathlib import Path

from streamasr.language.lm.ngrams import SPECIAL, Ngrams

# Heads and their plurals, options of one value and of many, marked values, and any other word.
CLASSES = ITEM, ITEMS, OPTION, MANY, MARKED, OTHER = (
    "<item>",
    "<items>",
    "<option>",
    "<many>",
    "<marked>",
    "<other>",
)
NGRAMS, OTHER_WORDS = "ngrams.npz", "other.npz"


@dataclass(frozen=True)
class RequestModel:
    ngrams: Ngrams
    other_words: dict[str, float]  # the members of `OTHER`, with their costs in it


@functools.cache
def load_request_model(folder: Path) -> RequestModel:
    other = Ngrams.load(folder / OTHER_WORDS)
    costs = dict(zip(other.words, other.tables[0].costs.tolist(), strict=True))
    return RequestModel(
        Ngrams.load(folder / NGRAMS), {w: cost for w, cost in costs.items() if w not in SPECIAL}
    )
