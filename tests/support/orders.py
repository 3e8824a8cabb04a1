"""The test catalogs, and the notation of their cases.

A case is `text => item | item ~skipped`. An item is an action (`add` if none), a count (1 in an
`add`), a kind, and then `slot=a,b`, `-slot=refused` and `@slot=target`. A value may end in + or -
for its amount, and has underscores for its spaces. `~words` is a run that is skipped.
"""

import functools
import json
from pathlib import Path

CATALOGS = Path(__file__).parents[1] / "catalogs"
AMOUNTS = {"extra": "+", "light": "-", None: ""}


def cases(name):
    lines = (CATALOGS / f"{name}.txt").read_text("utf-8").splitlines()
    pairs = (line.partition("=>")[::2] for line in lines if not line.startswith("#"))
    return [(text.strip(), meant) for text, meant in pairs]


def expected(notation):
    """Its items in the form of `written`, and its skipped runs."""
    terms = notation.split()
    skipped = [term[1:].replace("_", " ") for term in terms if term.startswith("~")]
    items = " ".join(term for term in terms if not term.startswith("~")).split("|")
    return sorted(sorted(item.split()) for item in items if item.strip()), skipped


def written(items):
    """Items as JSON has them, in the notation. Their order does not count."""
    return sorted(sorted(_terms(item)) for item in items)


def _terms(item):
    def value(each):
        if not isinstance(each, str):
            return json.dumps(each, separators=(",", ":"))
        return each.replace(" ", "_") + AMOUNTS[item["amounts"].get(each)]

    if item["action"] != "add":
        yield item["action"]
    if item["count"] not in (None, 1 if item["action"] == "add" else None):
        yield str(item["count"])
    if item["kind"]:
        yield item["kind"]
    for sign, part in (("", "slots"), ("-", "without"), ("@", "target")):
        for slot, held in item[part].items():
            yield f"{sign}{slot}={','.join(map(value, held if isinstance(held, list) else [held]))}"


@functools.cache
def catalog(name):
    from streamasr.acoustic.model_dir import bundled_model
    from streamasr.language.lexicon.lexicon import Lexicon
    from streamasr.language.loading import GrammarSource

    lexicon = Lexicon.load(bundled_model("ja" if name.endswith("-ja") else "en") / "lexicon")
    return GrammarSource(CATALOGS / f"{name}.toml").compile(lexicon)


def order_cases():
    """The cases that the order helpers in Python and JavaScript share."""
    return json.loads((CATALOGS / "orders.json").read_text("utf-8"))


def steps_of(case):
    """Each step's items as JSON has them, or the name of a method."""
    from streamasr.language.parsing import parse_text

    grammar = catalog(case["catalog"])
    return [
        step.lower() if step.isupper() else parse_text(grammar, step).to_dict()["items"]
        for step in case["steps"]
    ]


def check_order(case, lines, question, left):
    found = [written([{"action": "add", "target": {}, **line}]) for line in lines]
    assert found == [expected(line)[0] for line in case["lines"]]
    assert (question, left) == (case.get("question"), case.get("left", 0))
