"""Lexicons that were made elsewhere: spreadsheets and whole dictionaries."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from streamasr.language.lexicon.phone_lines import phone_table
from tests.language.support import LEXICON, seeded


@pytest.fixture
def load(tmp_path):
    def write_and_load(text):
        (tmp_path / "words.txt").write_text(text, "utf-8")
        return LEXICON.with_file(tmp_path / "words.txt")

    return write_and_load


@pytest.mark.parametrize(
    "text",
    [
        "Coffee,Sounds like\npho,foe",
        'sep=;\n"Coffee";"Pronunciation"\n"pho";"foe"',
        "Our words\n\nCoffee\tPhones\npho\tF OW",
        "Notes,Word,Sounds like\ncoffee,pho,foe",
        "Reading,Coffee\nfoe,pho",
    ],
)
def test_a_header_is_passed_over(load, text):
    lexicon = load(text)
    assert lexicon.pronounce("coffee") == LEXICON.pronounce("coffee")
    assert lexicon.pronounce("pho") == (("F", "OW"),)


@pytest.mark.parametrize("gap", [" ", "  ", "\t", " 1.0 "])
def test_the_odd_lines_of_cmudict(load, caplog, gap):
    lines = ["mm M", "pho F OW1", "ten T EH1 N", "<sil> SIL", "[NOISE] +NSN+"]
    text = "\n".join(line.replace(" ", gap if line[0].isalpha() else " ", 1) for line in lines)
    lexicon = load(f"{text}\n:colon K OW L AH N")
    assert lexicon.pronounce("mm") == (("M",),)
    assert ("K", "OW", "L", "AH", "N") in lexicon.pronounce(*lexicon.readings(":colon")[0])
    assert not caplog.text


def test_letters_after_a_separator_are_still_letters(load):
    assert load("telly\tT V").pronounce("telly") == (("T", "IY", "V", "IY"),)


def test_a_bad_line_among_good_ones_is_left_out_with_a_warning(load, caplog):
    assert load("TEN T AE N\nTEN(2) T E N\nPHO F OW").pronounce("ten") == (("T", "AE", "N"),)
    assert "words.txt:2: this line is left out: 'E' is not a phone" in caplog.text


def test_a_dictionary_of_other_phones_is_refused(load):
    with pytest.raises(GrammarError, match=r"words\.txt:1: 'E' is not a phone"):
        load("TEN T E N\nTON T O N\nPHO F OW")


def test_warnings_do_not_flood_the_log(load, caplog):
    load("PHO F OW\nTEN T E N\n" * 50)
    assert len(caplog.records) == 11


@seeded
@given(st.lists(st.sampled_from(["AH", "AH0", "AH1", "AX", "OW2", "IY", "K", "CH"]), max_size=7))
def test_the_table_reads_phones_as_the_language_does(symbols):
    symbols = ["SH", *symbols]
    assert tuple(phone_table("en").read(symbols)) == LEXICON.language.parse_sounds(symbols)
