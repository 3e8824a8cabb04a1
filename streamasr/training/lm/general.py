"""Cuts the small general bigram, which finds skipped words, out of the model for dictation."""

from pathlib import Path

import numpy as np

from streamasr.acoustic.model_dir import GENERAL_NGRAMS, bundled_model
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.lm.ngrams import SPECIAL, Ngrams, Table, keys_of, words_of

_WORDS, _BIGRAMS = 4000, 120_000


def restricted(model: Ngrams, required: set[str], words: int, bigrams: int) -> Ngrams:
    """The likeliest words and the required ones, with the bigrams that matter most."""
    unigrams, pairs = model.tables[:2]
    is_kept = np.isin(model.words, [*SPECIAL, *required])
    is_kept[np.argsort(unigrams.costs, kind="stable")[:words]] = True
    first, second = words_of(pairs.keys, 2)
    # Each bigram's share of the relative entropy (Stolcke, "Entropy-based Pruning of Backoff
    # Language Models"), without the change in the back-off weight.
    backed_off = unigrams.backoffs[first] + unigrams.costs[second]
    history_costs = np.minimum(unigrams.costs[first], 20 - 17 * (first == 0))
    worth = np.exp(-history_costs - pairs.costs) * np.abs(backed_off - pairs.costs)
    candidates = np.flatnonzero(is_kept[first] & is_kept[second])
    rows = np.sort(candidates[np.argsort(-worth[candidates], kind="stable")[:bigrams]])
    new_id, kept = np.cumsum(is_kept) - 1, np.flatnonzero(is_kept)
    no_costs = np.zeros(0, np.float32)
    tables = (
        Table(np.arange(len(kept)), unigrams.costs[kept], unigrams.backoffs[kept]),
        Table(
            keys_of(new_id[first[rows]], new_id[second[rows]]),
            pairs.costs[rows],
            np.zeros(len(rows), np.float32),
        ),
        Table(np.zeros(0, np.int64), no_costs, no_costs),
    )
    return Ngrams(tuple(model.words[word] for word in kept), tables)


def build_general_model(dictation: Path, language: str = "en") -> None:
    """Write it beside the model for dictation."""
    listed = Lexicon.load(bundled_model(language) / "lexicon").language.word_classes.listed
    model = restricted(Ngrams.load(dictation), set(listed), _WORDS, _BIGRAMS)
    model.save(dictation.with_name(GENERAL_NGRAMS))
