import pytest

from streamasr.combine.second_opinion.spelling import spellings
from streamasr.language.languages import ENGLISH, JAPANESE


@pytest.mark.parametrize(
    ("spoken", "expected"),
    [
        ("seven", ["Seven", "7", "seven"]),
        ("i'd like it iced", ["I'd like it iced"]),
        ("a twenty one ounce tea", ["A twenty one ounce tea", "A 21 ounce tea"]),
        ("room three hundred twelve", ["Room three hundred twelve", "Room 312"]),
        ("in nineteen eighty five", ["In nineteen eighty five", "In 1985"]),
        ("five five twenty zero", ["Five five twenty zero", "55200"]),
    ],
)
def test_english(spoken, expected):
    assert spellings(ENGLISH, spoken.split(), spoken) == expected


def test_the_grammars_own_spelling_is_tried_too():
    assert "$4.50 to Dr Lee" in spellings(
        ENGLISH, ["four", "fifty", "to", "doctor", "lee"], "$4.50 to Dr Lee"
    )


def test_japanese_is_also_written_by_its_sound():
    assert spellings(JAPANESE, ["切符《キップ0》"], "切符") == ["切符", "きっぷ", "キップ"]
