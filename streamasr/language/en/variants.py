"""Other ways in which people say words: in other accents, and as loanwords."""

import re

from streamasr.language.en.phones import VOWELS
from streamasr.language.word_graph import Pronunciation

_LOANWORD = re.compile("(?=.{4})[a-z]*[aeiou][a-z]*[^aeiou]i?[aio]s?")
# Spanish and Italian spellings, as English speakers read them. The first that fits is taken.
_LETTERS = (
    *(("qu(?=[ei])", "K"), ("qu", "K W"), ("gu(?=[ei])", "G"), ("gu(?=a)", "G W"), ("gh", "G")),
    *(("q", "K"), ("th", "TH"), ("ph", "F")),
    *(("cch", "K"), ("cc(?=[ei])", "CH"), ("ch", "CH"), ("c(?=[ei])", "S"), ("ck|cc|c", "K")),
    *(("gn", "N Y"), ("(?<=i)ll", "Y"), ("zz", "T S"), ("j|h", "HH"), ("x", "K S"), ("sh", "SH")),
    *(("(?<=[aeiou])s$", "Z"), ("a(?=s?$)", "AX"), ("e(?=[^aeiou][aeiou])", "EY"), ("e", "EH")),
    *(("a", "AA"), ("i|y", "IY"), ("o", "OW"), ("u", "UW")),
)
_SPELLING = re.compile(
    "".join(f"({letters})|" for letters, _ in _LETTERS) + "(?P<other>.)(?P=other)?"
)


def loanword_readings(word: str) -> tuple[Pronunciation, ...]:
    """For a word that looks Spanish or Italian. British speakers say its "a" as in "cat"."""
    if not _LOANWORD.fullmatch(word):
        return ()
    phones: list[str] = []
    for found in _SPELLING.finditer(word):
        rule = (found.lastindex or 0) - 1
        phones += _LETTERS[rule][1].split() if rule < len(_LETTERS) else [found[0][0].upper()]
    return tuple(dict.fromkeys([tuple(phones), tuple("AE" if p == "AA" else p for p in phones)]))


def other_readings(word: str, listed: Pronunciation) -> tuple[Pronunciation, ...]:
    """As a loanword, or with the L that the dictionary leaves silent in "almond" and "palm"."""
    if re.search("[ao]l[mk]", word) and "L" not in listed:
        at = next((k for k, phone in enumerate(listed) if k and phone in ("M", "K")), 0)
        vowels = dict.fromkeys([listed[at - 1], "AO" if listed[at - 1] == "AA" else listed[at - 1]])
        return tuple((*listed[: at - 1], vowel, "L", *listed[at:]) for vowel in vowels if at)
    return loanword_readings(word)


def with_merged_vowels(phones: Pronunciation) -> Pronunciation:
    """As in much of North America, where "caught" is "cot". Before R, the two stay apart."""
    following = (*phones[1:], "")
    return tuple(
        "AA" if phone == "AO" and after != "R" else phone
        for phone, after in zip(phones, following, strict=True)
    )


def without_final_stop(phones: Pronunciation) -> Pronunciation:
    """As in fluent speech, where "iced" and "roast" lose their last sound."""
    is_dropped = len(phones) > 2 and phones[-1] in ("T", "D") and phones[-2] in ("N", "S", "L", "P")
    return phones[:-1] if is_dropped else phones


def without_r(phones: Pronunciation) -> Pronunciation:
    """As in accents that say R only before a vowel."""
    said = []
    for at, phone in enumerate(phones):
        if phone not in ("R", "ER") or (phones[at + 1 :][:1] or ("",))[0] in VOWELS or not at:
            said.append(phone)
        elif phone == "ER":
            said.append("AX" if at == len(phones) - 1 else phone)
    return tuple(said)


def with_intrusive_r(phones: Pronunciation) -> Pronunciation:
    """As in accents that colour a last weak vowel, or the vowel of "law", with R."""
    said: list[str] = []
    for at, phone in enumerate(phones):
        is_last = at == len(phones) - 1
        if phone == "AO" and phones[at + 1 :][:1] != ("R",):
            said += ["AO", "R"]
        else:
            said.append("ER" if is_last and at and phone == "AX" else phone)
    return tuple(said)
