"""Names the formats that are not read, so that their markup is never taken for speech."""

import re

from streamasr.language.syntax.rules import Place

_AS_JSGF = "write it as JSGF"
_AS_PHRASES = "give JSGF, SRGS or a phrase on each line"
# Each pattern is tried at the start of every line.
_FORMATS = [
    (r"FSG_BEGIN\b", "a Sphinx FSG", "give the JSGF that it was made from"),
    (r"\w++[ \t]*+:.*\bNS_[BE]\b|%[ \t]*+NS_[BE]\b", "a Julius grammar", _AS_JSGF),
    (r"\d++ -1 -1 1 \d++$", "a Julius DFA", _AS_JSGF),
    (
        r"0[ \t]++\d++(?:[ \t]++[^\s\d]\S*+){1,2}.*+\n\d++[ \t]++\d++[ \t]++\D",
        "an OpenFst graph",
        _AS_JSGF,
    ),
    (r"\\data\\", "an ARPA language model", "give it with --language-model"),
    (r"(?:context|expressions):[ \t]*+\n[ \t]++\w++:", "a Rhino context in YAML", _AS_JSGF),
    (r"intents:[ \t]*+\n[ \t]++\S|sentences:[ \t]*+\n[ \t]*+- ", "hassil's YAML", _AS_JSGF),
    (r"- intent:|#+ intent:", "Rasa's training data", _AS_JSGF),
    (r"[\w-]++:[ \t]*+\n(?:[ \t]*+- |[ \t]++[\w-]++:)|%YAML", "YAML", _AS_PHRASES),
    (r"(?:<[^<>\n]++>|[\w-]++)[ \t]*+::=", "BNF", _AS_JSGF),
    (r";GSL|\.[A-Z]\w*+\s*+[(\[]", "Nuance's GSL", "export it as SRGS"),
    (r"\$\w++[ \t]*+=.*;", "an HTK grammar, or ABNF without #ABNF 1.0;", "add that header"),
    (r'\A\s*+(?:\{\s*+"|\[\s*+[{\[]|\[\s*+"[^"\n]*+"\s*+[,\]])', "JSON", _AS_PHRASES),
    (r"<(?i:\?xml|!doctype|html|body|table|ul)\b", "XML or HTML", _AS_PHRASES),
    (r"\|?[ :]*+-{3,}+[ :]*+\|", "a Markdown table", "keep only the column of names"),
    (
        r"(?:(?=.*[ \t][AEIOU][AEHORWXY][012]?\s)\S++(?:[ \t]++[A-Z]{1,2}+[012]?+){2,}+ *+\n){3}",
        "a pronouncing dictionary",
        "give it with --lexicon",
    ),
]
_HEAD = 20_000  # characters in which a format shows itself

_TEMPLATE_WORDS = [
    (re.compile(r"-?\d++\.\.-?\d++(?:,\d++)?"), "number range", "use <number>, or list them"),
    (re.compile(r"\$[^\W\d][\w/-]++"), "slot", "write <name>, and give a list of that name"),
    (re.compile(r"[a-z']++:\w++(?:!\w++)?"), "substitution", "write word {slot=value}"),
]


def refuse_foreign(text: str, origin: str) -> None:
    head = text[:_HEAD] + "\n"
    for form, name, remedy in _FORMATS:
        if found := re.search(f"^[ \t]*+(?:{form})", head, re.MULTILINE):
            place = Place(origin, head.count("\n", 0, found.start()) + 1, 1)
            raise place.error(f"this is {name}, which is not read here; {remedy}")


def refuse_template_word(word: str, place: Place) -> None:
    """Rhasspy's additions to JSGF, which would otherwise be spoken."""
    for pattern, name, remedy in _TEMPLATE_WORDS:
        if pattern.fullmatch(word):
            raise place.error(
                f"{word[:40]!r} is Rhasspy's {name}, which only a sentences.ini may have; in JSGF,"
                f" {remedy}, or put it in quotes if it is spoken"
            )
