"""The ways that English says numbers, and the numbers that its words mean."""

import functools
import re
from collections.abc import Iterable, Sequence

from unicode_rbnf import FormatPurpose, RbnfEngine

from streamasr.language.syntax.rules import Reading

_MAX_READINGS = 32
_MAX_DIGITS = 12  # anything longer is only read digit by digit
_SCALES = {"thousand": 10**3, "million": 10**6, "billion": 10**9}
_CURRENCIES = {
    "$": (("dollar", "dollars"), ("cent", "cents")),
    "€": (("euro", "euros"), ("cent", "cents")),
    "£": (("pound", "pounds"), ("penny", "pence")),
    "¥": (("yen", "yen"), ("sen", "sen")),
    "₹": (("rupee", "rupees"), ("paisa", "paise")),
}
CURRENCY_SIGNS = "".join(_CURRENCIES)


def joined(*parts: Iterable[Reading]) -> list[Reading]:
    """Concatenate one reading of each part, in every way. Past a limit, keep the commonest."""
    ranked: list[tuple[int, Reading]] = [(0, ())]
    for part in parts:
        longer = [
            (total_rank + rank, reading + each)
            for rank, each in enumerate(part)
            for total_rank, reading in ranked
        ]
        ranked = sorted(longer, key=lambda reading: reading[0])[:_MAX_READINGS]
    return [reading for _, reading in ranked]


def said(*texts: str) -> list[Reading]:
    return [tuple(text.split()) for text in texts]


@functools.cache
def _engine() -> RbnfEngine:
    return RbnfEngine.for_language("en")


@functools.lru_cache(maxsize=4096)
def spelt(number: int, *, ordinal: bool = False) -> Reading:
    purpose = FormatPurpose.ORDINAL if ordinal else FormatPurpose.CARDINAL
    return tuple(re.findall("[a-z]+", _engine().format_number(number, purpose).text))


def cardinal(number: int, *, ordinal: bool = False) -> list[Reading]:
    """With and without "and", with "a hundred", and 1,500 as "fifteen hundred"."""
    plain = spelt(number, ordinal=ordinal)
    forms = [plain]
    if 1100 <= number < 10_000 and number // 100 % 10 and not ordinal:
        forms.append(
            (*spelt(number // 100), "hundred", *(spelt(number % 100) if number % 100 else ()))
        )
    if number > 100 and number % 100:
        tail = len(spelt(number % 100))
        forms += [(*form[:-tail], "and", *form[-tail:]) for form in forms]
    if number >= 100:
        forms += [("a", *form[1:]) for form in forms if form[0] == "one"]
    return forms


def digit_by_digit(digits: str) -> list[Reading]:
    plain = tuple(spelt(int(digit))[0] for digit in digits)
    return [plain, tuple("oh" if word == "zero" else word for word in plain)][: 1 + ("0" in digits)]


def pair(number: int) -> list[Reading]:
    """The last two digits of a year, a time or a room number."""
    return [spelt(number)] if number >= 10 else [("oh", *spelt(number))]


def whole_number(written: str) -> list[Reading]:
    """As a quantity, and as a year or a code if it has no separator."""
    digits = written.replace(",", "")
    if len(digits) > _MAX_DIGITS or (len(digits) > 1 and digits[0] == "0"):
        return digit_by_digit(digits)
    number = int(digits)
    if number < 100 or digits != written:
        return cardinal(number)
    if len(digits) > 6 and number % 1000:
        return digit_by_digit(digits)
    in_pairs = joined([spelt(number // 100)], pair(number % 100))
    has_pairs = len(digits) <= 4 and number % 100
    return [*cardinal(number), *(in_pairs if has_pairs else ()), *digit_by_digit(digits)]


def quantity(written: str, *, ordinal: bool = False) -> list[Reading]:
    digits = written.replace(",", "")
    if len(digits) > _MAX_DIGITS:
        return digit_by_digit(digits)
    return cardinal(int(digits), ordinal=ordinal)


def decimal(whole: str, places: str) -> list[Reading]:
    is_zero = not whole.strip("0")
    before = said("zero", "oh", "") if is_zero else quantity(whole)
    forms = joined(before, said("point"), digit_by_digit(places))
    if places == "5":
        forms += said("half", "half a") if is_zero else joined(before, said("and a half"))
    elif len(places) == 2 and int(places) and not is_zero:  # a price with no sign
        forms += joined(before, pair(int(places)))
    return forms


def fraction(above: int, below: int) -> list[Reading]:
    """Also with "and", since the token before may be its whole number."""
    names = {2: ["half"], 4: ["quarter", "fourth"]}.get(below) or spelt(below, ordinal=True)
    if above > 1:
        return joined(said("", "and"), [spelt(above)], said(*(f"{name}s" for name in names)))
    article = "an" if below == 8 else "a"
    forms = joined(said(article, "one", "", f"and {article}"), said(*names))
    return forms + (said("half a") if below == 2 else [])


def price(sign: str, whole: str, places: str) -> list[Reading]:
    (unit, units), (coin, coins) = _CURRENCIES[sign]
    if len(places) > 2:
        return joined(decimal(whole, places), said(units))
    amount, cents = whole.replace(",", "").lstrip("0") or "0", int(places.ljust(2, "0"))
    bare = quantity(amount)
    named = said(f"one {unit}", f"a {unit}") if amount == "1" else joined(bare, said(units))
    if not cents:
        return named
    change = joined([spelt(cents)], said(coin if cents == 1 else coins))
    if amount == "0":
        return change
    return [
        *joined(named, said("and", ""), change),
        *joined(named, [spelt(cents)]),
        *joined(bare, pair(cents)),
    ]


def clock(hour: int, minute: int) -> list[Reading]:
    on_dial = spelt(hour % 12 or 12)
    hours = list(dict.fromkeys([spelt(hour), on_dial]))
    if minute == 0:
        named = {0: said("midnight"), 12: said("noon")}.get(hour, [])
        military = joined([spelt(hour)], said("hundred")) if hour > 12 else []
        return joined(hours, said("o'clock", "")) + named + military
    forms = joined(hours, pair(minute))
    if minute in (15, 30):
        past = said("half past") if minute == 30 else said("quarter past", "a quarter past")
        forms += joined(past, [on_dial])
    elif minute == 45:
        forms += joined(said("quarter to", "a quarter to"), [spelt(hour % 12 + 1)])
    return forms


@functools.cache
def _word_values() -> dict[str, int]:
    numbers = (*range(20), *range(20, 100, 10))
    values = {spelt(each, ordinal=kind)[0]: each for each in numbers for kind in (False, True)}
    return values | {"oh": 0, "a": 1, "and": 0}


def value_of(words: Sequence[str]) -> int:
    """The whole number that cardinal or ordinal words mean."""
    total = group = 0
    for word in words:
        if word in ("hundred", "hundredth"):
            group = (group or 1) * 100
        elif word in _SCALES:
            total, group = total + (group or 1) * _SCALES[word], 0
        else:
            group += _word_values()[word]
    return total + group
