"""English sounds: the phones, and how a spoken word is found in a dictionary or guessed."""

import itertools
import re
import unicodedata
from collections.abc import Container, Sequence

from streamasr.errors import GrammarError
from streamasr.language.en.normalize import headword, readings
from streamasr.language.syntax.rules import Reading, quoted
from streamasr.language.word_graph import Pronouncer, Pronunciation

_VOWELS = "AA AE AH AO AW AX AY EH ER EY IH IY OW OY UH UW"
_CONSONANTS = "B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH"
VOWELS = tuple(_VOWELS.split())
PHONES: tuple[str, ...] = tuple(sorted(f"{_VOWELS} {_CONSONANTS}".split()))

_UNACCENTED = str.maketrans(
    {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th", "þ": "th", "ı": "i"}
)
_BY_SOUND = str.maketrans({"ñ": "ny", "ç": "s", "š": "sh", "ş": "sh", "č": "ch", "ž": "zh"})
_SPOKEN_ENDING = re.compile("ée?(?=s?$)")


def without_stress(phone: str) -> str:
    """A CMUdict phone as one of `PHONES`."""
    return "AX" if phone == "AH0" else phone.rstrip("012")


def transcript_words(text: str) -> list[str]:
    """The lower-case words that are spoken in a transcript, with numbers spelt out."""
    tokens = text.lower().split()
    return [word for token in tokens for word in readings(token, _is_plain_word)[0]]


def token_readings(
    token: str, listed: Pronouncer, user_words: Container[str]
) -> tuple[Reading, ...]:
    if user_words and (word := headword(token)) in user_words:
        return ((word,),)
    return readings(token, lambda word: bool(look_up(word.lower(), listed)))


def look_up(word: str, dictionary: Pronouncer) -> tuple[Pronunciation, ...]:
    """Also finds a word without its accents, and the possessive of a listed word."""
    found = dictionary(word)
    if not found and not word.isascii():
        found = dictionary(_unaccented(word))
        if _SPOKEN_ENDING.search(word):  # "rosé" is not "rose"
            found = tuple(
                phones for phones in found if {"EY", "IY"} & set(phones[-1 - word.endswith("s") :])
            )
    if not found and word.endswith("'s"):
        found = tuple(map(_possessive, look_up(word[:-2], dictionary)))
    return found


def guess(word: str, g2p: Pronouncer, dictionary: Pronouncer) -> tuple[Pronunciation, ...]:
    """G2P, but an apparent plural of a listed word first gets that word's pron plus -s.

    This keeps "lattes" from being pronounced "lats".
    """
    stems = look_up(word[:-1], dictionary) if word.endswith("s") and len(word) > 3 else ()
    return tuple(dict.fromkeys([*map(_possessive, stems), *_guess_from_spelling(word, g2p)]))


def _guess_from_spelling(word: str, g2p: Pronouncer) -> tuple[Pronunciation, ...]:
    if word.isascii():
        return g2p(word) if word.strip("'") else ()
    spelling = _unaccented(_SPOKEN_ENDING.sub("ay", word).translate(_BY_SOUND))
    guesses = g2p(spelling)
    if _SPOKEN_ENDING.search(word):  # a final "ay" is often guessed as in "Murray"
        at = -2 if word.endswith("s") else -1
        guesses = tuple((*each[:at], "EY", *(["Z"] if at == -2 else [])) for each in guesses)
    return tuple(dict.fromkeys(guesses))


def parse_phones(symbols: Sequence[str]) -> tuple[Pronunciation, ...]:
    """What CMUdict phones, with or without stress, stand for; nothing if these are words."""
    phones = [without_stress(symbol.upper()) for symbol in symbols]
    unknown = [symbol for symbol, phone in zip(symbols, phones, strict=True) if phone not in PHONES]
    if not any(len(phone) == 2 and phone in PHONES for phone in phones):
        return ()  # "t v" is two letters
    if unknown:
        if 2 * len(unknown) < len(symbols) and not any(map(str.islower, symbols)):
            raise GrammarError(f"{quoted(unknown[0])} is not a phone; use {' '.join(PHONES)}")
        return ()
    if "AX" in phones:
        return (tuple(phones),)
    bare = [at for at, symbol in enumerate(symbols) if symbol.upper() == "AH"]
    # Each may be stressed or not, but no word stresses more than two.
    stressed = (each for count in (0, 1, 2) for each in itertools.combinations(bare, count))
    return tuple(
        tuple("AX" if at in bare and at not in kept else phone for at, phone in enumerate(phones))
        for kept in itertools.islice(stressed, 8)
    )


def _is_plain_word(text: str) -> bool:
    return text.replace("'", "").isalpha()


def _unaccented(word: str) -> str:
    decomposed = unicodedata.normalize("NFKD", word.translate(_UNACCENTED))
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def _possessive(phones: Pronunciation) -> Pronunciation:
    if phones[-1] in ("S", "Z", "SH", "ZH", "CH", "JH"):
        return (*phones, "IH", "Z")
    return (*phones, "S" if phones[-1] in ("P", "T", "K", "F", "TH") else "Z")
