"""A drive-through that takes orders from a shop's spreadsheet."""

import json
import subprocess
import sys
from pathlib import Path

import streamasr
from streamasr import Final, NoAnswer, Rejected

MENU = Path(__file__).with_name("menu.csv")
CONVERT = [sys.executable, "-m", "streamasr", "grammar", "from-csv", MENU, "--required", "size"]
CATALOG = json.loads(subprocess.check_output(CONVERT))


def row(line):
    return CATALOG["data"][line.slots[line.kind]]


def describe(line):
    size = [line.slots["size"]] if "size" in line.slots else []
    extras = [f"with {each}" for each in line.slots.get("extras", [])]
    extras += [f"no {each}" for each in line.without.get("extras", [])]
    return " ".join([str(line.count), *size, row(line)["name"], *extras])


def next_prompt(order):
    if question := order.question:
        return f"What {question.slot} for the {row(question.line)['name']}?"
    if order.lines:
        return f"{', '.join(map(describe, order.lines))}. Anything else?"
    return "What would you like?"


with streamasr.Client() as daemon:
    order = streamasr.Order()

    def ask(remark=""):
        daemon.set_grammar("menu", also=["common"])
        print(remark + next_prompt(order))

    daemon.load_grammar("menu", catalog=CATALOG, timeout=30)
    # A charge needs more certainty than an item does.
    daemon.load_grammar("pay", jsgf="public <pay> = <yesno> {agreed};", sensitivity=0.5, timeout=15)
    ask()
    for event in daemon:
        match event:
            case Final(grammar="pay", values={"agreed": True}):
                order.clear()
                ask("Thank you! Please drive on. ")
            case Final(grammar="menu"):
                left = order.apply(event.items)
                remarks = [f"We have no {run.text!r}. " for run in event.skipped]
                remarks += ["Yes, we have that. " for item in left if item.action == "ask"]
                remarks += ["That is not in your order. " for item in left if item.action != "ask"]
                ask("".join(remarks))
            case Final(grammar="common", intent="done" | "no") if (
                order.lines and not order.question
            ):
                total = sum(line.count * float(row(line)["price"]) for line in order.lines)
                daemon.set_grammar("pay")
                print(f"That is ${total:.2f}. Is that right?")
            case Final(intent="cancel"):
                order.undo()
                ask()
            case Final(intent="restart") | NoAnswer() if order.lines:
                order.clear()
                ask()
            case Final():
                ask()
            case Rejected(grammar="pay"):
                print("Please say yes or no.")
            case Rejected() if order.lines:
                ask("Sorry? ")
