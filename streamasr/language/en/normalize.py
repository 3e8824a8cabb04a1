"""How English writing is read aloud: a written token to the words that are spoken for it."""

import re
import unicodedata
from collections.abc import Callable

from streamasr.language.en import numbers as numbers
from streamasr.language.en.numbers import CURRENCY_SIGNS, joined, said
from streamasr.language.syntax.rules import Reading

Known = Callable[[str], bool]

MONTHS = "january february march april may june july august september october november december"


def _table(text: str) -> dict[str, list[Reading]]:
    entries = (entry.split("=") for entry in text.split(","))
    return {short.strip(): said(*spoken.split("|")) for short, spoken in entries}


_ABBREVIATIONS = _table(
    """mr=mister, mrs=missus, dr=doctor|drive, st=saint|street, prof=professor|prof, jr=junior,
    sr=senior, ave=avenue|ave, rd=road, blvd=boulevard, ln=lane, hwy=highway, pkwy=parkway,
    sq=square, mt=mount, ft=fort|feet|foot, stn=station, apt=apt|apartment, dept=department,
    intl=international, int'l=international, ctr=center, vs=versus, etc=et cetera, ltd=limited,
    approx=approximately, qty=quantity, pkg=package, oz=ounce|ounces, lb=pound|pounds,
    lbs=pounds, kg=kilogram|kilograms|kilo|kilos, mg=milligram|milligrams, fl=fluid|floor,
    ml=milliliter|milliliters|m l, km=kilometer|kilometers, cm=centimeter|centimeters,
    mm=millimeter|millimeters, mph=miles per hour|m p h, hr=hour|hours|h r, hrs=hours,
    min=minute|minutes|min, mins=minutes, pcs=pieces, tsp=teaspoon|teaspoons,
    tbsp=tablespoon|tablespoons, gb=gigabyte|gigabytes|g b, mb=megabyte|megabytes|m b,
    xl=x l|extra large, xxl=x x l|double x l|extra extra large, xs=x s|extra small,
    lg=large|l g, sm=small, bbq=barbecue|b b q, w/=with, w/o=without, 24/7=twenty four seven,
    feb=february, apr=april, aug=august, sep=september, sept=september, oct=october,
    nov=november, dec=december, tue=tuesday, tues=tuesday, thu=thursday, thurs=thursday,
    fri=friday, 'n'=and, n'=and, 'n=and"""
)
# These are words or letters too, so they abbreviate only with their full stop.
_DOTTED = _table(
    """no=number, jan=january, mar=march, jun=june, jul=july, mon=monday, wed=wednesday,
    sat=saturday, sun=sunday, co=company, inc=incorporated, med=medium, reg=regular, gen=general,
    n=north, s=south, e=east, w=west, pl=place, ct=court, pt=point|pint, gal=gallon|gallons"""
)
_UNITS = _table(
    """g=gram|grams, l=liter|liters, m=meter|meters, k=thousand, x=times|by, p=pence, c=cents,
    h=hour|hours, in=inch|inches, pc=piece|pieces, pk=pack, am=a. m, pm=p m"""
)
_SYMBOLS = _table(
    """&=and, +=plus|and, @=at, #=number|hash|pound, %=percent, *=star|, /=|slash|or|per,
    °=degrees|degree, ×=times|by, ¢=cents|cent, $=dollars|dollar, €=euros|euro, £=pounds|pound,
    ¥=yen, .=|dot, §=section"""
) | {"=": said("equals")}

_PUNCTUATION = ",;:!?¡¿\"'()…·•_~-"
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("’‘ʼ`´", "'")
    | dict.fromkeys("“”„«»″", '"')
    | dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("™®©℠\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufe0f\ufeff", "")
    | {"№": "#", "º": "°"}
    | {vulgar: f"_{vulgar}" for vulgar in "¼½¾⅓⅔⅛"}  # or "1½" would become "11/2"
)
_WHOLE = r"(?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)"
_PIECE = re.compile(
    rf"""
      (?P<price>    [{CURRENCY_SIGNS}] (?=\.?[0-9]) {_WHOLE}? (?:\.[0-9]+|,[0-9]{{2}})?
                  | {_WHOLE} (?:\.[0-9]+|,[0-9]{{2}})? [{CURRENCY_SIGNS}] )
    | (?P<date>     [12][0-9]{{3}} - (?:0[1-9]|1[0-2]) - (?:0[1-9]|[12][0-9]|3[01]) (?![0-9]) )
    | (?P<phone>    (?:1-)? (?:[0-9]{{3}}-){{1,2}} [0-9]{{4}} (?![0-9]) (?<!^...-.000) )
    | (?P<clock>    (?:[01]?[0-9]|2[0-3]) : [0-5][0-9] (?![0-9]) )
    | (?P<ordinal>  {_WHOLE} (?i:st|nd|rd|th) (?![^\W\d_]) )
    | (?P<decade>   (?:1[0-9]|20)? [1-9]0 '?s \b )
    | (?P<fraction> (?<![0-9]/) (?:1/2|[12]/3|[13]/4|[1357]/8) (?![0-9/]) )
    | (?P<decimal>  (?:{_WHOLE}|^) \.[0-9]+ )
    | (?P<whole>    {_WHOLE} )
    | (?P<initials> (?:[A-Za-z]\.)+ [A-Za-z] \b )
    | (?P<word>     [^\W\d_]+ (?:'[^\W\d_]+)* )
    | (?P<suffix>   (?<=[0-9]) 's \b )
    | (?P<symbol>   . )
    """,
    re.VERBOSE | re.DOTALL,
)
_ROMAN = re.compile("(?=..)(X{0,2})(IX|IV|V?I{0,3})")
_ROMAN_UNITS = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]


def headword(token: str) -> str:
    return _trimmed(_plain(token)).lower() or token


def readings(token: str, known: Known) -> tuple[Reading, ...]:
    """Each way to say the token. Punctuation has one, of no words."""
    if token.isascii() and token.isalpha():
        return tuple(dict.fromkeys(_word(token, known)))
    text = _plain(token)
    core = _trimmed(text)
    lower = core.lower()
    if not core:
        return tuple(_SYMBOLS.get(text, [()])[:1])
    dotted = _DOTTED.get(lower, []) if f"{core}." in text else []
    if short := _ABBREVIATIONS.get(text.lower()) or _ABBREVIATIONS.get(lower):
        forms = short
    elif not core.isalpha() and known(lower):
        forms = [(lower,)]
    else:
        forms = _pieces(core, known)
        if re.match(r"-[0-9]", text):
            forms = joined(said("minus", "negative"), forms)
        elif re.fullmatch(r'[0-9.]+"', text):
            forms = joined(forms, said("inch", "inches", ""))
    spoken = tuple(dict.fromkeys(form for form in (*forms, *dotted) if form))
    return spoken or ((),)


def letters(text: str) -> Reading:
    """The dictionary's "a." is the letter alone, never the article."""
    return tuple("a." if letter == "a" else letter for letter in text.lower() if letter.isalpha())


def _plain(token: str) -> str:
    return unicodedata.normalize("NFKC", token.translate(_PLAIN_FORMS)).replace("⁄", "/")


def _trimmed(text: str) -> str:
    text = text.lstrip(_PUNCTUATION).rstrip(_PUNCTUATION + ".")
    return text if re.match(r"\.[0-9]", text) else text.lstrip(_PUNCTUATION + ".")


def _pieces(text: str, known: Known) -> list[Reading]:
    parts = []
    for piece in _PIECE.finditer(text):
        kind, found = piece.lastgroup, piece[0]
        after_number = text[: piece.start()].rstrip("-")[-1:].isdigit()
        if kind == "word":
            unit = _UNITS.get(found.lower(), []) if after_number else []
            if text[: piece.start()].endswith("°"):
                unit = {"C": said("celsius"), "F": said("fahrenheit")}.get(found, [])
            parts.append(unit + ([("a.",)] if found == "A" != text else _word(found, known)))
        elif kind == "initials":
            parts.append([letters(found)])
        elif kind == "suffix":
            parts[-1] = [(*form[:-1], f"{form[-1]}'s") for form in parts[-1] if form]
        elif kind == "symbol":
            between_numbers = after_number and text[piece.end() :][:1].isdigit()
            parts.append(_symbol(found, between_numbers))
        else:
            parts.append(_number(str(kind), found))
    return joined(*(dict.fromkeys(part) for part in parts))


def _symbol(symbol: str, between_numbers: bool) -> list[Reading]:
    if between_numbers and symbol in "-.,":
        return said(*{"-": ("", "to"), ".": ("point", "dot"), ",": ("", "point")}[symbol])
    if symbol in _PUNCTUATION or symbol.isspace():
        return [()]
    return _SYMBOLS.get(symbol, [(symbol,)])  # an unknown one fails when it is pronounced


def _number(kind: str, text: str) -> list[Reading]:
    if kind == "price":
        sign = text[0] if text[0] in CURRENCY_SIGNS else text[-1]
        amount = re.sub(",(?=..$)", ".", text.strip(sign))
        whole, _, places = amount.partition(".")
        return numbers.price(sign, whole, places)
    if kind == "date":
        year, month, day = map(int, text.split("-"))
        name, nth = said(MONTHS.split()[month - 1]), numbers.cardinal(day, ordinal=True)
        days = joined(name, nth) + joined(said("the"), nth, said("of"), name)
        return joined(days, numbers.whole_number(str(year)))
    if kind == "phone":
        groups = text.split("-")
        hundreds = ([numbers.spelt(int(each))] if each[1:] == "00" else [] for each in groups)
        return joined(
            *(numbers.digit_by_digit(a) + b for a, b in zip(groups, hundreds, strict=True))
        )
    if kind == "clock":
        return numbers.clock(*map(int, text.split(":")))
    if kind == "ordinal":
        return numbers.quantity(text[:-2], ordinal=True)
    if kind == "decade":
        century, decade = divmod(int(text.rstrip("'s")), 100)
        plural = re.sub("y$", "ie", numbers.spelt(decade)[0]) + "s"
        return [(*(numbers.spelt(century) if century else ()), plural)]
    if kind == "fraction":
        return numbers.fraction(int(text[0]), int(text[2]))
    return numbers.decimal(*text.split(".")) if kind == "decimal" else numbers.whole_number(text)


def _word(word: str, known: Known) -> list[Reading]:
    lower = word.lower()
    if lower in _ABBREVIATIONS:
        return _ABBREVIATIONS[lower]
    whole: list[Reading] = [(lower,)]
    if len(word) == 1:
        return whole
    spelt = [letters(word)]
    if roman := _ROMAN.fullmatch(word):
        number = 10 * len(roman[1]) + _ROMAN_UNITS.index(roman[2])
        return [numbers.spelt(number), ("the", *numbers.spelt(number, ordinal=True)), *spelt]
    capitals = word.isupper() and word.isascii() and word.isalpha()
    if known(lower):
        return whole + spelt if capitals and len(word) <= 3 else whole
    if re.fullmatch("[A-Z]{2,5}'?s", word) or re.fullmatch("[b-df-hj-np-tv-xz]+'s", lower):
        stems = _word(word[:-1].rstrip("'"), known)
        return [(*stem[:-1], f"{stem[-1].rstrip('.')}'s") for stem in stems]
    if re.fullmatch("[b-df-hj-np-tv-xz]+", lower) or (capitals and len(word) == 2):
        return spelt
    if capitals and len(word) <= 5:
        return spelt + whole
    humps = re.split("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", word)
    if len(humps) > 1 and humps[0] not in ("Mc", "Mac"):
        return joined(*([("a.",)] if hump == "A" else _word(hump, known) for hump in humps))
    return whole
