"""Built-in rules that take a parameter, such as `<digits:4>`, made for any language."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streamasr.language.limits import MAX_CODE_LENGTH, MAX_EXPLAINED_LETTERS, MAX_RANGE
from streamasr.language.syntax.rules import (
    ANY_ORDER,
    Choice,
    Evaluator,
    Expansion,
    Module,
    Network,
    Reference,
    Rule,
    Series,
    Tag,
    Token,
    free_text,
)

PHONE_DIGITS = 7, 15  # from a local number to the most that E.164 allows
_SIZES = re.compile(r"(\d{1,9})(?:(?:-|\.\.)(\d{1,9}))?")
_GROUP_WEIGHTS = 1.0, 0.3, 0.1, 0.05  # of a group of one digit, two and so on


@dataclass(frozen=True)
class FormWords:
    """What a language pack gives for these rules."""

    digit_groups: Sequence[Expansion]  # the ways to say one digit, two together, and so on
    group_digits: Callable[[Sequence[str]], str]  # from a group's written words
    character: Expansion  # a letter or a digit of a code
    letter: Callable[[str, bool], Expansion]  # in all its forms, or in the short ones
    doubled: Callable[[str], Expansion | None]
    number_tokens: Callable[[int], Iterable[Sequence[str]]]
    birthdate: Callable[[bool], Rule]  # with the day first, or the month


def with_shared_rules(
    module: Module, words: FormWords, is_day_first: bool, separator: str
) -> Module:
    """A language's built-in rules, with those that every language builds in the same way."""
    added = {
        "phone": digits_rule("phone", words, *PHONE_DIGITS),
        "birthdate": words.birthdate(is_day_first),
        "anyorder": ANY_ORDER,
        "text": free_text(separator),
    }
    return dataclasses.replace(module, rules={**module.rules, **added})


def digits_rule(name: str, words: FormWords, fewest: int, most: int) -> Rule:
    """A node for each number of digits said so far."""
    arcs = [
        (done, done + size, Tag(group, f"{done:02}", None), weight)
        for done in range(most)
        for size, (group, weight) in enumerate(
            zip(words.digit_groups, _GROUP_WEIGHTS, strict=False), 1
        )
        if done + size <= most
    ]

    def evaluate(_: Sequence[str], slots: Mapping[str, str]) -> str:
        return "".join(words.group_digits(slots[place].split()) for place in sorted(slots))

    return Rule(name, Network(arcs, range(fewest, most + 1)), True, (), evaluate, is_builtin=True)


def parametric_rule(
    reference: Reference,
    form_words: Callable[[], FormWords],
    entries: Callable[[], Mapping[str, str]],
    builtin: Callable[[], Module],
) -> Rule | None:
    """None if the name is no such rule. `entries` has the values of the list that it names."""
    name, (kind, _, parameter) = reference.name, reference.name.partition(":")
    if not parameter or kind not in ("digits", "code", "spelling", "number", "birthdate"):
        return None
    words, builtins = form_words(), builtin().rules
    if kind == "birthdate":
        if parameter not in ("dmy", "mdy"):
            raise reference.place.error(
                f"<{name}> is unknown; write <birthdate:dmy> or <birthdate:mdy>"
            )
        return words.birthdate(parameter == "dmy")
    sizes = _SIZES.fullmatch(parameter)
    if kind == "spelling" and not sizes:
        return _spelt_list(words, entries())
    low, high = (int(sizes[1]), int(sizes[2] or sizes[1])) if sizes else (1, 0)
    if kind == "number":
        if not 0 <= high - low < MAX_RANGE or high >= 100_000:
            raise reference.place.error(
                f"<{name}> is no range of at most {MAX_RANGE:,} numbers below 100,000; write it as"
                " <number:1-20>"
            )
        return _range(reference, words, low, high, builtins["number"].evaluate)
    if not 1 <= low <= high <= MAX_CODE_LENGTH:
        raise reference.place.error(
            f"<{name}> needs a length from 1 to {MAX_CODE_LENGTH}, as in <{kind}:4> or <{kind}:4-6>"
        )
    if kind == "digits":
        return digits_rule(kind, words, low, high)
    part = words.character if kind == "code" else builtins["letter"].body
    body = Network([(k, k + 1, part, 1.0) for k in range(high)], range(low, high + 1))
    return Rule(kind, body, True, (), builtins[kind].evaluate, is_builtin=True)


def _range(
    reference: Reference, words: FormWords, low: int, high: int, evaluate: Evaluator | None
) -> Rule:
    tokens: dict[str, Token] = {}
    options = [
        Series([tokens.setdefault(text, Token(text, reference.place)) for text in way])
        for number in range(low, high + 1)
        for way in words.number_tokens(number)
    ]
    return Rule("number", Choice.even(options), True, (), evaluate, is_builtin=True)


def spelling_of(phrase: str) -> str:
    return re.sub("[^A-Z]", "", unicodedata.normalize("NFKD", phrase).upper())


def _spelt_list(words: FormWords, entries: Mapping[str, str]) -> Rule:
    """A prefix tree of the entries' letters."""
    values: dict[str, Any] = {}
    for phrase, value in entries.items():
        values.setdefault(spelling_of(phrase), value)
    values.pop("", None)
    prefixes = sorted({text[:size] for text in values for size in range(len(text) + 1)} | {""})
    nodes = {prefix: number for number, prefix in enumerate(prefixes)}
    is_short = len(nodes) <= MAX_EXPLAINED_LETTERS
    arcs = [(nodes[p[:-1]], nodes[p], words.letter(p[-1], is_short), 1.0) for p in prefixes[1:]]
    for prefix in prefixes:
        if len(prefix) > 1 and prefix[-1] == prefix[-2] and (double := words.doubled(prefix[-1])):
            arcs.append((nodes[prefix[:-2]], nodes[prefix], double, 0.3))

    def entry(written: Sequence[str]) -> Any:
        text = "".join(written)
        return values.get(re.sub("double(.)", r"\1\1", text))

    body = Network(arcs, [nodes[text] for text in values])
    return Rule("spelling", body, True, (), lambda written, _: entry(written), True, entry)
