"""The built-in Japanese rules, and their typed values."""

import dataclasses
import functools
import string
from collections.abc import Iterable, Mapping, Sequence

from streamasr.language.dates import birth_value
from streamasr.language.forms import FormWords, with_shared_rules
from streamasr.language.ja.numbers import value_of
from streamasr.language.ja.ruby import without_ruby
from streamasr.language.syntax.imports import BUILTIN
from streamasr.language.syntax.jsgf import parse_jsgf
from streamasr.language.syntax.rules import (
    Choice,
    Evaluator,
    Expansion,
    Module,
    Rule,
    Token,
)

Words = Sequence[str]
Slots = Mapping[str, str]

_RULES = """
public <number> = /1/ <zero> | /6/ <n99> | /3/ <n100_9999> | /1/ <large>;
<zero> = /3/ 〇《ゼロ1》 | /1/ 〇《レイ1》;
<n2_9> = 二《ニ1》 | 三《サン0》 | 四《ヨン1》 | 五《ゴ1》 | 六《ロク2》 | 七《ナナ1》 | 八《ハチ2》
       | 九《キュー1》;
<n1_9> = /1/ 一《イチ2》 | /8/ <n2_9> | /0.2/ 七《シチ2》 | /0.1/ 四《シ1》 | /0.1/ 九《ク1》;
<tens> = 十《ジュー1》 | 二十《ニジュー1》 | 三十《サンジュー1》 | 四十《ヨンジュー1》
       | 五十《ゴジュー2》 | 六十《ロクジュー3》 | 七十《ナナジュー2》 | 八十《ハチジュー3》
       | 九十《キュージュー1》;
<hundreds> = 百《ヒャク2》 | 二百《ニヒャク3》 | 三百《サンビャク1》 | 四百《ヨンヒャク1》
           | 五百《ゴヒャク3》 | 六百《ロッピャク4》 | 七百《ナナヒャク2》 | 八百《ハッピャク4》
           | 九百《キューヒャク1》;
<thousands> = 千《セン1》 | 一千《イッセン3》 | 二千《ニセン2》 | 三千《サンゼン3》
            | 四千《ヨンセン3》 | 五千《ゴセン2》 | 六千《ロクセン3》 | 七千《ナナセン3》
            | 八千《ハッセン3》 | 九千《キューセン3》;
<n99> = <n1_9> | <tens> [<n1_9>];
<n100_9999> = <hundreds> [<n99>] | <thousands> [<hundreds>] [<n99>];
<large> = (<n99> | <n100_9999>) 万《マン1》 [<n99> | <n100_9999>];

public <decimal> = [マイナス] <number> {whole} [点《テン0》 <digit>+ {places}];
public <ordinal> = <番目>;
public <digit> = /9/ <n1_9> | /1/ <zero> | /0.3/ (〇《マル0》 | 二《ニー1》 | 五《ゴー1》);
public <digits> = <digit> (/9/ <digit> | /1/ の <digit>)*;
public <spelling> = <letter>+;
public <code> = <character>+;
<character> = /26/ <letter> | /10/ <digit>;
<group> = /9/ <digit> | /1/ の <digit>;

public <price> = /9/ <number> 円《エン》
               | /1/ [<thousands>] [<hundreds>] [<tens>] 四円《ヨエン1》;

public <yesno> = (<yes> [お願いします]) {answer=yes} | (<no> [結構です]) {answer=no};
<yes> = /8/ はい | /1/ ええ | /1/ うん | /2/ [はい] そうです | /1/ お願いします | /1/ オーケー;
<no> = /8/ いいえ | /1/ いえ | /1/ ううん | /2/ [いいえ] 違います | /1/ 結構です;

public <opening> = (すみません | すいません | こんにちは | はい) [<hesitation>] | <hesitation>;
<hesitation> = えーと | えっと | あの | じゃあ | では《デワ》 | それじゃ | あと;
public <polite> = [を《オ》 | で] (ください | お願い | お願いします
                | お願いできますか | もらえますか | いただけますか);

public <date> = /4/ [<year> {year}] <calendar> [<weekday>] | /1/ <weekday>
              | /1/ (今日《キョー1》 {days_ahead=0} | 本日 {days_ahead=0}
                    | (明日《アシタ3》 | 明日《アス2》) {days_ahead=1}
                    | 明後日《アサッテ2》 {days_ahead=2} | 昨日《キノー2》 {days_ahead=-1});
<calendar> = /7/ (1月 | 3月 | 5月 | 7月 | 8月 | 10月 | 12月) {month} <d31> {day}
           | /4/ (4月 | 6月 | 9月 | 11月) {month} <d30> {day} | /1/ 2月 {month} <d29> {day};
<d29> = /1/ 1日《ツイタチ4》 | /28/ <d2_29>;
<d30> = /29/ <d29> | /1/ 30日;
<d31> = /30/ <d30> | /1/ 31日;
<year> = (千九百《センキューヒャク》 | 二千《ニセン2》)
         (<n99> 年《ネン》 | [<tens>] 四年《ヨネン0》) | 二千年;

<birth> = (/1/ <year> {year} | /1/ <era> {era} <era_year> {year}) <calendar> [生まれ];
<era> = 大正《タイショー0》 | 昭和《ショーワ0》 | 平成《ヘーセー0》 | 令和《レーワ1》;

public <time> = /6/ [<half_day>] <dial> {hour} [<minute>]
              | /2/ <hour24> {hour} {half=none} [<minute>] | /1/ 正午 {hour=12} {half=pm};
<minute> = /4/ <minutes> {minute} | /1/ 半《ハン1》 {minute=30};
<half_day> = (午前 | 朝《アサ1》 [の]) {half=am} | (午後 | 夕方 [の]) {half=pm}
           | 夜《ヨル1》 [の] {half=night};
"""
_COUNTERS = {"つ": 9, "番目": 99} | dict.fromkeys("枚名人個本杯泊階番歳", 99)
_ERAS = {"大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}  # the year before each began
_WEEKDAYS = {
    "月": "monday",
    "火": "tuesday",
    "水": "wednesday",
    "木": "thursday",
    "金": "friday",
    "土": "saturday",
    "日": "sunday",
}
_LETTER_NAMES = (
    "エー ビー シー ディー イー エフ ジー エイチ アイ ジェー ケー エル エム エヌ オー ピー キュー "
    "アール エス ティー ユー ブイ ダブリュー エックス ワイ ゼット"
)


def _counted(numbers: Iterable[int], counter: str) -> str:
    return " | ".join(f"{number}{counter}" for number in numbers)


@functools.cache
def builtin_rules(is_day_first: bool = False) -> Module:
    """A Japanese date has one order, so the setting changes nothing."""
    return with_shared_rules(_parsed(), form_words(), is_day_first, separator="")


@functools.cache
def form_words() -> FormWords:
    rules = _parsed().rules
    letters = dict(zip(string.ascii_uppercase, _options(rules["letter"]), strict=True))
    birthdate = Rule("birthdate", rules["birth"].body, True, (), _birthdate, is_builtin=True)
    return FormWords(
        digit_groups=[rules["group"].body],
        group_digits=lambda words: _characters("".join(words), {}),
        character=rules["character"].body,
        letter=lambda name, _: letters[name],
        doubled=lambda _: None,
        number_tokens=lambda number: [_number_tokens(number) or ["〇《ゼロ1》"]],
        birthdate=lambda _: birthdate,
    )


def _options(rule: Rule) -> Sequence[Expansion]:
    assert isinstance(rule.body, Choice)
    return rule.body.options


@functools.cache
def _numerals() -> dict[int, str]:
    """The word for each digit in each place, such as 三百."""
    rules = [_parsed().rules[name] for name in ("n2_9", "tens", "hundreds", "thousands")]
    tokens = [token for rule in rules for token in _options(rule) if isinstance(token, Token)]
    return {1: "一《イチ2》"} | {value_of(without_ruby(t.text)): t.text for t in reversed(tokens)}


def _number_tokens(number: int) -> list[str]:
    myriads, rest = divmod(number, 10_000)
    places = (rest // unit % 10 * unit for unit in (1000, 100, 10, 1))
    words = [_numerals()[value] for value in places if value]
    return [*_number_tokens(myriads), "万《マン1》", *words] if myriads else words


def _birthdate(words: Words, slots: Slots) -> dict[str, int | bool]:
    year = _ERAS.get(slots.get("era", ""), 0) + (value_of(slots["year"]) or 1)
    return birth_value(year, value_of(slots["month"]), value_of(slots["day"]), is_ambiguous=False)


@functools.cache
def _parsed() -> Module:
    letters = zip(string.ascii_uppercase, _LETTER_NAMES.split(), strict=True)
    bodies = {
        "public <letter>": " | ".join(f"{letter}《{name}》" for letter, name in letters),
        "<weekday>": f"({' | '.join(f'{day}曜日 | {day}曜' for day in _WEEKDAYS)}) {{weekday}}",
        "<d2_29>": _counted(range(2, 30), "日"),
        "<era_year>": f"元年《ガンネン1》 | {_counted(range(2, 65), '年')}",
        "<dial>": _counted(range(13), "時"),
        "<hour24>": _counted(range(13, 24), "時"),
        "<minutes>": _counted(range(1, 60), "分"),
    } | {f"public <{name}>": _counted(range(1, top + 1), name) for name, top in _COUNTERS.items()}
    text = _RULES + "".join(f"{head} = {body};" for head, body in bodies.items())
    module = parse_jsgf(text, BUILTIN, BUILTIN)
    rules = {
        name: dataclasses.replace(rule, evaluate=_EVALUATORS.get(name), is_builtin=True)
        for name, rule in module.rules.items()
    }
    return dataclasses.replace(module, rules=rules)


def _whole(words: Words, slots: Slots) -> int:
    return value_of("".join(words))


def _characters(words: Words, slots: Slots) -> str:
    return "".join(
        word if word.isascii() else str(value_of(word)) for word in words if word != "の"
    )


def _decimal(words: Words, slots: Slots) -> float:
    size = float(f"{value_of(slots['whole'])}.{_characters(slots.get('places', ''), slots)}")
    return -size if words[0] == "マイナス" else size


def _date(words: Words, slots: Slots) -> dict[str, int | str]:
    date: dict[str, int | str] = {
        name: value_of(slots[name]) for name in ("year", "month", "day") if name in slots
    }
    if "weekday" in slots:
        date["weekday"] = _WEEKDAYS[slots["weekday"][0]]
    if "days_ahead" in slots:
        date["days_ahead"] = int(slots["days_ahead"])
    return date


def _time(words: Words, slots: Slots) -> dict[str, int | bool]:
    hour, minute, half = (
        value_of(slots["hour"]),
        value_of(slots.get("minute", "")),
        slots.get("half"),
    )
    if half == "night":
        half = "pm" if 6 <= hour < 12 else "am"
    if half in ("am", "pm"):
        hour = hour % 12 + (12 if half == "pm" else 0)
    return {"hour": hour, "minute": minute, "ambiguous": half is None and hour > 0}


_EVALUATORS: dict[str, Evaluator] = {
    **dict.fromkeys(("number", "ordinal", "digit", "price", *_COUNTERS), _whole),
    **dict.fromkeys(("digits", "letter", "spelling", "code"), _characters),
    "decimal": _decimal,
    "yesno": lambda words, slots: slots["answer"] == "yes",
    "date": _date,
    "time": _time,
}
