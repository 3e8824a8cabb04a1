"""The built-in English rules, and their typed values."""

import dataclasses
import functools
import string
from collections.abc import Mapping, Sequence

from streamasr.language.en import forms
from streamasr.language.en.normalize import MONTHS
from streamasr.language.en.numbers import cardinal, spelt, value_of
from streamasr.language.forms import FormWords, with_shared_rules
from streamasr.language.syntax.imports import BUILTIN
from streamasr.language.syntax.jsgf import parse_jsgf
from streamasr.language.syntax.rules import (
    Choice,
    Evaluator,
    Module,
    Place,
    Rule,
    Series,
    Token,
)

Words = Sequence[str]
Slots = Mapping[str, str]

_RULES = """
public <number> = /1/ zero | /6/ <n99> | /2/ <hundreds> | /1/ <large>;
<n99> = /3/ <n1_9> | /2/ <n10_19> | /3/ <n20_90> [<n1_9>];
<n10_99> = <n10_19> | <n20_90> [<n1_9>];
<n999> = <n99> | <n1_9> hundred [[and] <n99>];
<hundreds> = (/4/ <n1_9> | /1/ a | /1/ <n11_19> | /1/ <n20_90> <n1_9>) hundred [[and] <n99>];
<large> = /4/ <scaled> thousand [<rest>] | /1/ <scaled> million [<n999> thousand] [<rest>];
<scaled> = /9/ <n999> | /1/ a [hundred [[and] <n99>]];
<rest> = <n999> | and <n99>;

public <decimal> = [minus] (<number> {whole} [point <digit>+ {places}] | point <digit>+ {places});
public <ordinal> = /4/ <o1_9> | /2/ <o10_19> | /1/ <o20_90> | /2/ <n20_90> <o1_9>
                 | /0.1/ [one] hundredth;

public <digit> = /1/ zero | /1/ oh | /9/ <n1_9>;
public <digits> = (/20/ <digit> | /1/ (double | triple) <digit>)+;
public <spelling> = (/20/ <letter> | /1/ double <letter>)+;
public <code> = <character>+;
<character> = /26/ <letter> | /10/ (/1/ zero | /9/ <n1_9>);

public <price> = (<number> | a) {whole} <unit> [[and] <n99> {cents} [<coin>]]
               | <n99> {whole} <pair> {cents} | <n99> {cents} <coin>;
<unit> = dollar | dollars | euro | euros | pound | pounds;
<coin> = cent | cents | pence;
<pair> = /1/ oh <n1_9> | /9/ <n10_99>;

public <yesno> = (<yes> [please]) {answer=yes} | (<no> [thanks | thank you]) {answer=no};
<yes> = /8/ yes | /2/ yeah | /1/ yep | /1/ sure | /1/ okay | /1/ correct | /1/ that's right;
<no> = /8/ no | /1/ nope | /1/ that's wrong;

public <opening> = /4/ [<hello>] <wanting> | /1/ <hello>;
<hello> = hi [there] | hello | hey | yes | yeah | okay | um | uh | please | and | also
        | good (morning | afternoon | evening) | excuse me;
<wanting> = /4/ (can | could | may) (I | we) [please | also] (get | have | order | try)
          | /4/ (I'd | we'd | I would | we would) [also] (like | love)
            [to (order | get | have | try | buy)]
          | /3/ (I | we) [also | just] (want | need) [to (order | get | buy)]
          | /3/ (I'll | we'll | I will) [also | just] (have | take | get | try | go with)
          | /2/ [(can | could) you] (give | get | make | bring) (me | us)
          | /1/ (let me | let's) (get | have | try) | /1/ I'm (going to | gonna) (get | have);
public <polite> = /4/ please | /2/ [please] (thanks | thank you [very much])
                | /.5/ if (possible | you can);

public <date> = /4/ [<weekday>] <calendar> [<year>] | /1/ <weekday>
              | /1/ (today {days_ahead=0} | tomorrow {days_ahead=1} | yesterday {days_ahead=-1}
                    | [the] day after tomorrow {days_ahead=2});
<weekday> = (Monday | Tuesday | Wednesday | Thursday | Friday | Saturday | Sunday) {weekday};
<calendar> = /7/ (<month31> ([the] <o31> {day} | <n31> {day}) | [the] <o31> {day} [of] <month31>)
           | /4/ (<month30> ([the] <o30> {day} | <n30> {day}) | [the] <o30> {day} [of] <month30>)
           | /1/ (<month29> ([the] <o29> {day} | <n29> {day}) | [the] <o29> {day} [of] <month29>);
<month31> = (January | March | May | July | August | October | December) {month};
<month30> = (April | June | September | November) {month};
<month29> = February {month};
<o29> = /9/ <o1_9> | /10/ <o10_19> | /1/ twentieth | /9/ twenty <o1_9>;
<o30> = /29/ <o29> | /1/ thirtieth;
<o31> = /30/ <o30> | /1/ thirty first;
<n29> = /9/ <n1_9> | /10/ <n10_19> | /10/ twenty [<n1_9>];
<n30> = /29/ <n29> | /1/ thirty;
<n31> = /30/ <n30> | /1/ thirty one;
<year> = (nineteen | twenty) {century} <pair> {year} | (two thousand [[and] <n99>]) {year};

public <time> = /4/ <dial> [<half_day>] | /1/ (noon | midday) {hour=twelve} {half=pm}
              | /1/ midnight {hour=twelve} {half=am}
              | /2/ <hour24> {hour} {half=none} (/1/ hundred [hours] | /5/ <minute> {minute});
<dial> = <n1_12> {hour} [o'clock | <minute> {minute}] | half past {minute=thirty} <n1_12> {hour}
       | ([a] quarter {minute=fifteen} | <n5_25> {minute} [minutes] | <n29> {minute} minutes)
         (past | after | to {before=yes}) <n1_12> {hour};
<n5_25> = five | ten | twenty | twenty five;
<hour24> = /1/ zero | /3/ (oh | zero) <n1_9> | /7/ <n13_19> | /4/ twenty [one | two | three];
<minute> = /1/ oh <n1_9> | /1/ <n10_19> | /4/ (twenty | thirty | forty | fifty) [<n1_9>];
<half_day> = (a.m. | in the morning) {half=am} | at night {half=night}
           | (p.m. | in the (afternoon | evening)) {half=pm};
"""
_RANGES = {
    "n": [(1, 9, 1), (1, 12, 1), (10, 19, 1), (11, 19, 1), (13, 19, 1), (20, 90, 10)],
    "o": [(1, 9, 1), (10, 19, 1), (20, 90, 10)],
}
_PLACE = Place(BUILTIN, 1, 1)
_LETTER_WEIGHTS = 1.0, 0.1, 0.02  # of its name, its NATO word, and each "b as in boy"
_REPEATS = {"double": 2, "triple": 3}


@functools.cache
def builtin_rules(is_day_first: bool = False) -> Module:
    return with_shared_rules(_parsed(), form_words(), is_day_first, separator=" ")


@functools.cache
def _parsed() -> Module:
    text = _RULES + forms.RULES
    for kind, ranges in _RANGES.items():
        for low, high, step in ranges:
            words = (spelt(each, ordinal=kind == "o")[0] for each in range(low, high + 1, step))
            text += f"<{kind}{low}_{high}> = {' | '.join(words)};"
    module = parse_jsgf(text, BUILTIN, BUILTIN)
    letter = Rule("letter", Choice.even([_letter(name) for name in string.ascii_uppercase]), True)
    rules = {
        name: dataclasses.replace(rule, evaluate=_EVALUATORS.get(name), is_builtin=True)
        for name, rule in {**module.rules, "letter": letter}.items()
    }
    return dataclasses.replace(module, rules=rules)


@functools.cache
def form_words() -> FormWords:
    rules = _parsed().rules

    def birthdate(is_day_first: bool) -> Rule:
        evaluate = forms.birthdate(is_day_first)
        return Rule("birthdate", rules["birth"].body, True, (), evaluate, is_builtin=True)

    return FormWords(
        digit_groups=[rules[f"group{size}"].body for size in range(1, 5)],
        group_digits=forms.group_digits,
        character=rules["character"].body,
        letter=_letter,
        doubled=lambda name: Series([Token("double", _PLACE), _letter(name, False)]),
        number_tokens=cardinal,
        birthdate=birthdate,
    )


@functools.cache
def _letter(name: str, has_examples: bool = True) -> Choice:
    """However it is said, it is written as the letter."""
    forms_of = forms.letter_readings()[name][: 2 + has_examples]
    tokens = [Token(name, _PLACE, tuple(readings)) for readings in forms_of]
    return Choice(tokens, _LETTER_WEIGHTS[: len(tokens)])


def _number_in(slots: Slots, name: str) -> int:
    return value_of(slots.get(name, "").split())


def _whole(words: Words, slots: Slots) -> int:
    return value_of(words)


def _characters(words: Words, slots: Slots) -> str:
    text, times = "", 1
    for word in words:
        if word not in _REPEATS:
            text += (word if word.isupper() else str(value_of([word]))) * times
        times = _REPEATS.get(word, 1)
    return text


def _decimal(words: Words, slots: Slots) -> float:
    places = _characters(slots.get("places", "").split(), slots)
    size = float(f"{_number_in(slots, 'whole')}.{places}")
    return -size if words[0] == "minus" else size


def _price(words: Words, slots: Slots) -> float:
    return (100 * _number_in(slots, "whole") + _number_in(slots, "cents")) / 100


def _yes_or_no(words: Words, slots: Slots) -> bool:
    return slots["answer"] == "yes"


def _date(words: Words, slots: Slots) -> dict[str, int | str]:
    date: dict[str, int | str] = {}
    if "year" in slots:
        date["year"] = 100 * _number_in(slots, "century") + _number_in(slots, "year")
    if "month" in slots:
        date["month"] = MONTHS.split().index(slots["month"].lower()) + 1
        date["day"] = _number_in(slots, "day")
    if "weekday" in slots:
        date["weekday"] = slots["weekday"].lower()
    if "days_ahead" in slots:
        date["days_ahead"] = int(slots["days_ahead"])
    return date


def _time(words: Words, slots: Slots) -> dict[str, int | bool]:
    hour, minute, half = _number_in(slots, "hour"), _number_in(slots, "minute"), slots.get("half")
    if half == "night":
        half = "pm" if 6 <= hour < 12 else "am"
    if half in ("am", "pm"):
        hour = hour % 12 + (12 if half == "pm" else 0)
    if "before" in slots:
        hour, minute = (hour - 1) % 24 if half else hour - 1 or 12, 60 - minute
    return {"hour": hour, "minute": minute, "ambiguous": half is None}


_EVALUATORS: dict[str, Evaluator] = {
    **dict.fromkeys(("number", "ordinal", "digit"), _whole),
    **dict.fromkeys(("digits", "letter", "spelling", "code"), _characters),
    "decimal": _decimal,
    "price": _price,
    "yesno": _yes_or_no,
    "date": _date,
    "time": _time,
}
