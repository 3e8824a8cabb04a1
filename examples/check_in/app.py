"""A clinic's check-in: a surname, a birth date and a telephone number."""

import csv
from pathlib import Path

import streamasr
from streamasr import Final, NoAnswer, Rejected

with Path(__file__).with_name("patients.csv").open(encoding="utf-8") as file:
    NAMES = {row["id"]: row["name"] for row in csv.DictReader(file)}
LISTS = {"surname": [{"value": patient, "say": [name]} for patient, name in NAMES.items()]}
PAUSES = {"extendable": 1.5, "incomplete": 3.0}  # people stop between groups of digits or letters
PROMPTS = {  # each with its grammar and its settings
    "name": ("What is your surname?", "[my name is | it's] <surname> {it}", {"lists": LISTS}),
    "spelt": ("Please spell it.", "<spelling:surname> {it}", {"lists": LISTS, "endpoint": PAUSES}),
    "born": ("What is your date of birth?", "<birthdate> {it}", {}),
    "phone": ("What is your telephone number?", "<phone> {it}", {"endpoint": PAUSES}),
    "check": ("Is that right?", "<yesno> {it}", {"sensitivity": 0.5}),
}
NEXT = {"name": "born", "spelt": "born", "born": "phone"}


class Desk:
    def __init__(self, daemon):
        self.daemon, self.answers, self.unchecked = daemon, {}, None
        for name, (_, rule, settings) in PROMPTS.items():
            daemon.load_grammar(name, jsgf=f"public <answer> = {rule};", timeout=20, **settings)

    def ask(self, name, remark=""):
        self.daemon.set_grammar(name)
        print(remark + PROMPTS[name][0])

    def take(self, final):
        name, value = final.grammar, final.tags[0].value
        if name == "check":
            self.go_on(*self.unchecked) if value else self.ask(self.unchecked[0])
        elif name == "born":
            self.unchecked = name, "{year}-{month:02}-{day:02}".format(**value)
            self.ask("check", f"{self.unchecked[1]}. ")
        else:
            self.go_on(name, NAMES.get(value, value))

    def go_on(self, name, answer):
        self.answers[name] = answer
        if name in NEXT:
            self.ask(NEXT[name])
        else:
            done, self.answers = ", ".join(self.answers.values()), {}
            self.ask("name", f"Checked in: {done}. ")


with streamasr.Client() as client:
    desk = Desk(client)
    desk.ask("name")
    for event in client:
        match event:
            case Final() if event.grammar in PROMPTS:
                desk.take(event)
            case Rejected(grammar="name"):
                desk.ask("spelt", "I did not catch that. ")
            case Rejected() if event.grammar in PROMPTS:
                desk.ask(event.grammar, "Sorry? ")
            case NoAnswer() if event.grammar != "name":  # they have walked away
                desk.answers = {}
                desk.ask("name")
