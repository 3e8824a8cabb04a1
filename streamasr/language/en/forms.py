"""The built-in English rules for forms: telephone numbers, birth dates, codes and ranges."""

import functools
import string
from collections.abc import Mapping, Sequence

from streamasr.language.dates import birth_value
from streamasr.language.en.normalize import MONTHS, letters
from streamasr.language.en.numbers import value_of
from streamasr.language.syntax.rules import Evaluator, Reading

Words = Sequence[str]
Slots = Mapping[str, str]

# A group is numbered by its digits.
RULES = """
<group1> = <digit>;
<group2> = /6/ <n10_99> | /1/ double <digit>;
<group3> = /4/ <n1_9> hundred | /1/ triple <digit> | /1/ treble <digit>
         | /.3/ <n1_9> hundred and <n99>;
<group4> = <n1_9> thousand | <n10_99> hundred;

<birth> = (/5/ <calendar> | /1/ <day_month> | /3/ <month_first> | /3/ <day_first>) (/6/ <gap>
         | /1/ of
         | /1/ in) <birth_year>;
<day_month> = /7/ <d31> {day} [of] <month31> | /4/ <d30> {day} [of] <month30>
            | /1/ <d29> {day} [of] <month29>;
<month_first> = /7/ <m31> {first} <gap> <d31> {second} | /4/ <m30> {first} <gap> <d30> {second}
              | /1/ <m29> {first} <gap> <d29> {second};
<day_first> = /7/ <d31> {first} <gap> <m31> {second} | /4/ <d30> {first} <gap> <m30> {second}
            | /1/ <d29> {first} <gap> <m29> {second}
            | /4/ [the] (<o31> {day} [of] [the] <om31> {number}
         | <o30> {day} [of] [the] <om30> {number}
                       | <o29> {day} [of] [the] ([<zero>] two | second) {number});
<zero> = oh | zero;
<gap> = /9/ <NULL> | /1/ (slash | dash | stroke);
<m31> = [<zero>] (one | three | five | seven | eight) | ten | twelve;
<m30> = [<zero>] (four | six | nine) | eleven;
<m29> = [<zero>] two;
<om31> = <m31> | first | third | fifth | seventh | eighth | tenth | twelfth;
<om30> = <m30> | fourth | sixth | ninth | eleventh;
<d29> = /3/ <n29> | /1/ <zero> <n1_9>;
<d30> = /29/ <d29> | /1/ thirty;
<d31> = /30/ <d30> | /1/ thirty one;
<birth_year> = /4/ <short_year> {year} | /5/ nineteen {century} <pair> {year}
             | /1/ twenty {century} (<zero> <n1_9> | <n10_19> | twenty [<n1_9>]) {year}
             | /2/ (two thousand [[and] <n29>]) {year}
             | /.3/ ((one nine <digit> | two <zero> (<zero> | one | two)) <digit>) {year_digits};
<short_year> = /1/ <zero> <n1_9> | /9/ <n10_99>;
"""

_SPELLING_ALPHABET = """alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima
    mike november oscar papa quebec romeo sierra tango uniform victor whiskey x_ray yankee zulu"""
_EXAMPLES = """apple adam|boy bob baker|cat charles|dog david|elephant edward egg|frank fox fred|
    george girl|henry house harry|igloo ice indigo|john jack james|king kite|lion larry london|
    mary mother man|nancy nick|orange october|peter paul|queen|robert rabbit roger|sam sugar|
    tom tiger tommy|umbrella uncle|victory violet|william water|xylophone|yellow|zebra zoo"""


@functools.cache
def letter_readings() -> dict[str, tuple[list[Reading], list[Reading], list[Reading]]]:
    """For each letter: its names, its NATO word, and the forms like "b as in boy"."""
    found = {}
    columns = (string.ascii_uppercase, _SPELLING_ALPHABET.split(), _EXAMPLES.split("|"))
    for letter, word, examples in zip(*columns, strict=True):
        nato, name = tuple(word.split("_")), letters(letter)
        words = [nato, *((example,) for example in examples.split())]
        explained = [(*name, *link, *each) for link in (("as", "in"), ("for",)) for each in words]
        found[letter] = [name, *[("zed",)] * (letter == "Z")], [nato], explained
    return found


def group_digits(words: Words) -> str:
    if words[0] in ("double", "triple", "treble"):
        return str(value_of(words[1:])) * (2 if words[0] == "double" else 3)
    return str(value_of(words))


def birthdate(is_day_first: bool) -> Evaluator:
    """Numbers that can be read either way are read by the setting, and are `ambiguous`."""

    def evaluate(words: Words, slots: Slots) -> dict[str, int | bool]:
        numbers = {name: value_of(text.split()) for name, text in slots.items() if name != "month"}
        is_ambiguous = False
        if "first" in slots:
            first, second = numbers["first"], numbers["second"]
            is_ambiguous = first != second and max(first, second) <= 12
            swaps = is_day_first if max(first, second) <= 12 else first > 12
            month, day = (second, first) if swaps else (first, second)
        else:
            named = MONTHS.split().index(slots["month"].lower()) + 1 if "month" in slots else 0
            month, day = named or numbers["number"], numbers["day"]
        if "year_digits" in slots:
            year = int("".join(str(value_of([word])) for word in slots["year_digits"].split()))
        else:
            year = 100 * numbers.get("century", 0) + numbers["year"]
        return birth_value(year, month, day, is_ambiguous)

    return evaluate
