import numpy as np
import pytest

from streamasr.acoustic.model_dir import bundled_model
from streamasr.combine.confidence.competition import competition_of
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.search.hypothesis import Hypothesis

LEXICON = Lexicon.load(bundled_model("en") / "lexicon")


def competition(rule, *texts):
    """Each text costs one more than the one before."""
    grammar = compile_jsgf(f"#JSGF V1.0;\npublic <order> = {rule};", LEXICON)
    numbers = [tuple(map(grammar.graph.words.index, text.split())) for text in texts]
    return competition_of(grammar, [Hypothesis(words, k) for k, words in enumerate(numbers)])


def test_another_wording_of_the_same_slots_is_no_rival():
    rule = "(get | bring) (tea | milk) {drink}"
    assert competition(rule, "get tea", "bring tea", "get milk").margin == 2
    assert competition(rule, "get tea", "bring tea").margin == np.inf


def test_without_slots_every_other_text_is_a_rival():
    assert competition("(get | bring) tea", "get tea", "bring tea").margin == 1


def test_a_sentence_is_as_surprising_as_its_ways_on_were_many():
    found = competition("(get | bring) [hot | cold] tea [please]", "get tea please")
    assert np.exp(found.surprise) == pytest.approx(2 * 3 * 2)
