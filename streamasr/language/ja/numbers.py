"""The ways that Japanese says numbers, beyond the dictionary's one, and what numerals mean."""

import functools
import re
import unicodedata
from collections.abc import Iterator

from streamasr.language.ja.analysis import Phrases

DIGITS = "〇一二三四五六七八九"
_NUMERAL = f"[{DIGITS}０-９十百千]"
_UNITS = {"十": 10, "百": 100, "千": 1000}
_MYRIADS = {"万": 10**4, "億": 10**8}
_CODE = re.compile(r"(?<![0-9.])[0-9]{3,}(?=$|号|番|便|系)")
_HYPHEN = "[-‐‑–—―−ー]"
_HYPHENATED = re.compile(f"[0-9]+(?:{_HYPHEN}[0-9]+)+")
_TELEPHONE = re.compile(
    f"0[0-9]{{1,4}}(?:{_HYPHEN}[0-9]{{1,4}}){{1,3}}|[0-9]{{3,4}}{_HYPHEN}[0-9]{{4}}"
)
_SPELLINGS = (
    (r"(?<=[0-9]),(?=[0-9]{3}(?![0-9]))", ""),
    (r"[¥\\]([0-9]+)-?", r"\1円"),  # Shift_JIS has the yen sign where ASCII has a backslash
    (r"(?<![0-9])0?([12]?[0-9]):00(?![0-9])", r"\1時"),
    (r"(?<![0-9])0?([12]?[0-9]):0?([1-5]?[0-9])(?![0-9])", r"\1時\2分"),
    (r"([12][0-9]{3})[/-]0?(1?[0-9])[/-]0?([1-3]?[0-9])(?![0-9])", r"\1年\2月\3日"),
    (r"(?<=[0-9時分日円])[~〜](?=[0-9])", "から"),
)
# Where the writing matches, speakers also replace the first sound with the second.
_OTHER_READINGS = (
    ("[七７](?![百千万つ])", "ナナ", "シチ"),
    ("[七７]", "シチ", "ナナ"),
    ("[四４]$", "ヨン$", "シ"),
    ("[九９]$", "キュー$", "ク"),
    ("[〇０零]", "ゼロ", "レイ"),
    ("[〇０零]", "レ[ーイ]", "ゼロ"),
    ("十", "ジュッ", "ジッ"),
    ("十", "ジッ", "ジュッ"),
    ("[八８]", "ハッ(?=[カコ])", "ハチ"),
    ("[八８]", "ハチ(?=[カコ])", "ハッ"),
    ("[八８]分", "ハチフン", "ハップン"),
    ("[八８]本", "ハッポン", "ハチホン"),
    ("[八８][杯泊]", "ハッパ", "ハチハ"),
    ("[三四３４]泊", "ンパク", "ンハク"),
    ("[九９]人", "キューニン", "クニン"),
    ("^二十歳", "ニジュッサイ", "ハタチ"),
    ("[三四３４]分", "ンプン", "ンフン"),
    ("[三３]階", "ンガイ", "ンカイ"),
    ("[三３]階", "ンカイ", "ンガイ"),
    ("^[一１]日$", "イチニチ", "ツイタチ"),
    ("^千", "^セン", "イッセン"),
)


def spelt_out(text: str) -> str:
    """Prices, times and dates in the form that the dictionary reads."""
    for pattern, words in _SPELLINGS:
        text = re.sub(pattern, words, text)
    return text


def other_spellings(text: str) -> Iterator[str]:
    """Half past the hour as 半, a hyphen as の, and a room's number whole and digit by digit."""
    text = spelt_out(text)
    if "時30分" in text:
        yield text.replace("時30分", "時半")
    if _TELEPHONE.search(text):
        for joint in ("ノ、", ""):
            yield _TELEPHONE.sub(functools.partial(_telephone, joint), text)
    elif _HYPHENATED.search(text):
        address = _HYPHENATED.sub(_address, text)
        yield address
        if _CODE.search(text):  # a flat's number at the end
            head, _, _ = address.rpartition("の、")
            for zero in ("マル", "ゼロ"):
                yield f"{head}の、" + _one_by_one(
                    text[text.rindex(_CODE.findall(text)[-1]) :], zero
                )
    elif _CODE.search(text):
        yield _CODE.sub(lambda code: _in_kanji(code[0]), text)
        for zero in ("ゼロ", "マル"):
            yield _one_by_one(text, zero)


def _telephone(joint: str, number: re.Match[str]) -> str:
    return joint.join(_digit_names(group, "ゼロ") for group in re.split(_HYPHEN, number[0]))


def _address(numbers: re.Match[str]) -> str:
    """The commas keep the analyser from joining a number to its neighbours."""
    return "、" + "の、".join(_in_kanji(group) for group in re.split(_HYPHEN, numbers[0]))


def _in_kanji(digits: str) -> str:
    if len(digits) > 4 or digits[0] == "0":
        return digits
    places = zip(map(int, digits[::-1]), ("", *_UNITS), strict=False)
    parts = [DIGITS[digit] * (digit > 1 or not unit) + unit for digit, unit in places if digit]
    return "".join(parts[::-1])


def _one_by_one(text: str, zero: str) -> str:
    return _CODE.sub(lambda code: _digit_names(code[0], zero), text)


def _digit_names(digits: str, zero: str) -> str:
    names = (zero, "イチ", "ニー", "サン", "ヨン", "ゴー", "ロク", "ナナ", "ハチ", "キュー")
    return "".join(f"{names[int(digit)]}、" for digit in digits)


def other_readings(phrases: Phrases) -> Iterator[Phrases]:
    for at, word in enumerate(phrases):
        if word.written == "一日" and at and phrases[at - 1].written.endswith("十"):
            continue
        for written, sound, other in _OTHER_READINGS if re.search(_NUMERAL, word.written) else ():
            if re.search(written, word.written) and re.search(sound, word.reading):
                changed = word._replace(reading=re.sub(sound, other, word.reading), nuclei=())
                yield (*phrases[:at], changed, *phrases[at + 1 :])


def counts(number: str, counter: str) -> bool:
    """Whether two tokens are read as one, since 1 本 is いっぽん."""
    last = unicodedata.normalize("NFKC", number[-1])
    return last in f"0123456789{DIGITS}十百千万" and re.match("[一-鿿つヶか]", counter) is not None


def value_of(text: str) -> int:
    """The number that a text's numerals mean, in kanji or digits. Other characters are skipped."""
    total = group = digits = 0
    for letter in text:
        if letter in _MYRIADS:
            total, group, digits = total + (group + digits) * _MYRIADS[letter], 0, 0
        elif letter in _UNITS:
            group, digits = group + (digits or 1) * _UNITS[letter], 0
        elif letter in DIGITS or letter.isdecimal():
            digits = 10 * digits + int(unicodedata.numeric(letter))
    return total + group + digits
