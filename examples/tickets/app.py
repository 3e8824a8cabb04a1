"""A ticket machine that answers in the language that it is spoken to."""

import streamasr
from streamasr import Final, NoAnswer, Rejected

NAMES = {  # each value in English and in Japanese
    "to": {"TYO": ("Tokyo", "東京"), "YOK": ("Yokohama", "横浜"), "KYO": ("Kyoto", "京都")},
    "trip": {"single": ("one way", "片道"), "return": ("round trip", "往復")},
}
TEXTS = {
    "ticket": (["ticket"], ["切符"]),
    "marker": (["to", "for"], ["まで"]),
    "line": ("{count} to {to}, {trip}.", "{to}まで{trip}{count}枚。"),
    "where": ("Where to?", "どちらまでですか。"),
    "check": (" Is that right?", "よろしいですか。"),
    "sorry": ("Sorry? ", "もう一度お願いします。"),
    "thanks": ("Here are your tickets.", "切符をお取りください。"),
}
LANGUAGES = ("en", "ja")
WELCOME = "Where to? どちらまでですか。"


def catalog(k):
    slots = {"to": {"after": TEXTS["marker"][k], "required": True}, "trip": {}}
    lists = {name: {value: [ways[k]] for value, ways in NAMES[name].items()} for name in NAMES}
    return {"kinds": {"ticket": {"names": TEXTS["ticket"][k], "slots": slots}}, "lists": lists}


def next_prompt(order, k):
    if order.question or not order.lines:
        return TEXTS["where"][k]
    texts = []
    for line in order.lines:
        values = {"trip": "single", **line.slots}
        names = {slot: NAMES[slot][value][k] for slot, value in values.items()}
        texts.append(TEXTS["line"][k].format(count=line.count, **names))
    return " ".join(texts) + TEXTS["check"][k]


with streamasr.Client(timeout=60) as daemon:  # the second language takes a moment to load
    for k, code in enumerate(LANGUAGES):
        daemon.load_grammar(code, catalog=catalog(k), language=code, timeout=30)
    order, k = streamasr.Order(), None

    def welcome(remark=""):
        order.clear()
        daemon.set_grammar("en", also=["ja"])
        print(remark + WELCOME)

    def ask(remark=""):
        daemon.set_grammar(LANGUAGES[k], also=[f"common-{LANGUAGES[k]}"])
        print(remark + next_prompt(order, k))

    welcome()
    for event in daemon:
        match event:
            case Final(grammar="en" | "ja"):
                k = LANGUAGES.index(event.grammar)
                order.apply(event.items)
                ask()
            case Final(intent="yes" | "done") if order.lines and not order.question:
                welcome(TEXTS["thanks"][k] + " ")
            case Final(intent="no" | "cancel") if order.lines:
                order.undo()
                ask() if order.lines else welcome()
            case Final(intent="restart") | NoAnswer() if order.lines:
                welcome()
            case Rejected() | Final() if order.lines:
                ask(TEXTS["sorry"][k])
