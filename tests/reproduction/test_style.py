"""The style experiment's protocol."""

from pathlib import Path

import pytest

from streamasr.errors import ManifestError
from streamasr.manifest import Recording
from streamasr.reproduction.style.experiment import sentence_split, varied_split, word_split
from streamasr.reproduction.style.tasks import missed_phonemes, syllable_graph


def rows(texts):
    return [
        Recording(Path(f"{style}{text}.wav"), "acted", {"text": str(text), "style": style})
        for text in texts
        for style in ("calm", "loud")
    ]


def texts(part, style):
    return [int(row.text) for row in part if row.columns["style"] == style]


def test_no_test_word_is_enrolled_or_tuned_on():
    enrolled, tested = word_split(rows(range(200)))
    assert texts(enrolled, "loud") == [0, 1, 2, 3, 4]
    assert texts(tested, "calm") == list(range(50, 200, 3))
    assert texts(tested, "loud") == list(range(51, 200, 3))
    with pytest.raises(ManifestError, match="too small"):
        word_split(rows(range(50)))


def test_one_sentence_enrols_and_the_other_tests():
    enrolled, tested = sentence_split(rows([1, 2, 1, 2]))
    assert (texts(enrolled, "calm"), texts(tested, "calm")) == ([1, 1], [2, 2])


def test_the_last_word_is_any_vowel_between_any_consonants():
    graph = syllable_graph([(("S", "EY"),)], ["AA", "B", "EY", "S"], ["AA", "EY"])
    said = [
        [graph.pronunciations[word][0] for word in graph.arc_word[graph.arc_source == place]]
        for place in range(4)
    ]
    consonants = [("B",), ("S",)]
    assert said == [[("S", "EY")], consonants, [("AA",), ("EY",)], consonants]
    assert graph.final_cost.argmin() == 4


def test_five_sentences_enrol_with_one_take_each_and_the_others_test():
    enrolled, tested = varied_split(rows([*range(8), 6]), turn=1)
    assert (texts(enrolled, "calm"), texts(tested, "loud")) == ([5, 6, 7, 0, 1], [2, 3, 4])
    with pytest.raises(ManifestError, match="too small"):
        varied_split(rows(range(5)), turn=0)


@pytest.mark.parametrize(
    ("heard", "expected"),
    [("abcd", (0, 4)), ("xabxcdx", (0, 4)), ("ecd", (0, 3)), ("abxd", (1, 4)), ("", (3, 3))],
)
def test_insertions_are_not_counted_and_any_pronunciation_is_right(heard, expected):
    assert missed_phonemes([["ab", "e"], ["cd"]], heard) == expected
