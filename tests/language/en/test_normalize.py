import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr.errors import GrammarError
from streamasr.language.en.phones import PHONES, transcript_words
from streamasr.language.grammar.grammar import compile_phrases
from tests.language.support import LEXICON, hear, seeded

READINGS = """
    0: zero
    105: one hundred five, a hundred and five, one oh five, one zero five
    1,500: one thousand five hundred, fifteen hundred
    1984: nineteen eighty four
    007: oh oh seven
    3.14: three point one four
    .5: point five
    -5: minus five
    22nd: twenty second
    $1: one dollar, a dollar
    $4.50: four dollars and fifty cents, four fifty
    $1,200.05: twelve hundred dollars five cents
    £0.99: ninety nine pence
    2,50€: two euros fifty
    50¢: fifty cents
    15%: fifteen percent
    1½: one and a half
    3/4: three quarters
    7:05pm: seven oh five p m
    14:30: fourteen thirty, half past two
    9:00: nine o'clock
    2027-03-01: march first twenty twenty seven
    1980s: nineteen eighties
    800-555-0123: eight hundred five five five oh one two three
    2-3: two to three
    12oz: twelve ounce, twelve ounces
    1.5L: one and a half liters
    12": twelve inch
    20°C: twenty degrees celsius
    #3: number three
    No.: no, number
    St.: saint, street
    w/: with
    A4: a. four
    U.S.A.: u s a.
    KLX: k l x
    QRs: q r's
    VIII: eight, the eighth
    7-Eleven®: seven eleven
    M&M’s: m and m's
    MegaBurger: mega burger
    example.com: example dot com
    ＧＯ１: go one
    cafe\u0301: café
"""


@pytest.mark.parametrize("line", READINGS.strip().split("\n"), ids=str.strip)
def test_tokens_are_said_as_people_say_them_and_come_back_as_written(line):
    written, expected = line.strip().split(": ")
    grammar = compile_phrases([written], LEXICON)
    for spoken in expected.split(", "):
        assert hear(grammar, spoken).text == written
    assert not grammar.guessed


@pytest.mark.parametrize("word", ["no", "in", "sun", "Sat", "TICKET"])
def test_plain_words_are_not_taken_for_abbreviations(word):
    assert LEXICON.readings(word) == ((word.lower(),),)


@seeded
@given(st.text("0123456789$€.,:-/'\"%#&°½sSthAIXé ", max_size=14) | st.text(max_size=6))
def test_any_phrase_is_pronounced_or_refused(text):
    try:
        graph = compile_phrases([text], LEXICON).graph
    except GrammarError as error:
        assert "\n" not in str(error)
    else:
        for variants in graph.pronunciations:
            assert variants
            assert all(phones and set(phones) <= set(PHONES) for phones in variants)


@pytest.mark.parametrize(
    ("text", "spoken"),
    [
        ("Not at this case, Tom, etc.", "not at this case tom et cetera"),
        ("X I SIXTY ONE", "x i sixty one"),
        ("“Mr. O’Neil's well-known 29th”--no.", "mister o'neil's well known twenty ninth no"),
        (" - ", ""),
    ],
)
def test_transcripts(text, spoken):
    assert transcript_words(text) == spoken.split()
