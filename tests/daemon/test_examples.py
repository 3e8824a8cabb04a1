"""Each example app, talked through a dialogue in synthetic speech against a real daemon."""

import numpy as np
import pytest

from tests.support import ROOT
from tests.support.accents import synthesised
from tests.support.clips import hiss, s16le, spoken
from tests.support.daemons import client_of, events_until, running_program, serving, write_menu

pytestmark = pytest.mark.slow

DIALOGUES = {
    "drive_through": {
        None: "What would you like?",
        "running/twelve cheeseburgers": "12 Cheeseburger. Anything else?",
        "unrelated": "Sorry? 12 Cheeseburger. Anything else?",
        "dialogue/a cappuccino please": "What size for the Cappuccino?",
        "dialogue/medium please": "12 Cheeseburger, 1 medium Cappuccino. Anything else?",
        "dialogue/make that a small": "12 Cheeseburger, 1 small Cappuccino. Anything else?",
        "dialogue/thats all": "That is $57.00. Is that right?",
        "yes": "Thank you! Please drive on. What would you like?",
    },
    "check_in": {
        None: "What is your surname?",
        "one quesarito please": "I did not catch that. Please spell it.",
        "dialogue/sierra mike india tango hotel": "What is your date of birth?",
        "dialogue/the second of may ninety one": "1991-05-02. Is that right?",
        "no": "What is your date of birth?",
        "dialogue/three fourteen eighty five": "1985-03-14. Is that right?",
        "yes": "What is your telephone number?",
        "running/phone number": "Checked in: Smith, 1985-03-14, 8005550199. What is your surname?",
        "dialogue/my name is garcia": "What is your date of birth?",
    },
    "tickets": {
        None: "Where to? どちらまでですか。",
        "横浜まで二枚ください": "横浜まで片道2枚。よろしいですか。",
        "天気がよくて気持ちがいい": "もう一度お願いします。横浜まで片道2枚。よろしいですか。",
        "やっぱり往復にします": "横浜まで往復2枚。よろしいですか。",
        "はい、そうです": "切符をお取りください。 Where to? どちらまでですか。",
        "dialogue/two tickets to kyoto": "2 to Kyoto, one way. Is that right?",
        "dialogue/make that a round trip": "2 to Kyoto, round trip. Is that right?",
        "dialogue/thats all": "Here are your tickets. Where to? どちらまでですか。",
    },
}


@pytest.mark.parametrize("name", DIALOGUES)
def test_a_whole_dialogue(name, short_folder):
    path = ROOT / "examples" / name / "app.py"
    program = path.read_text("utf-8")
    assert len(program.splitlines()) < 100
    flags = ("--grammar", write_menu(short_folder), "--input", "-")
    with serving(short_folder, *flags) as daemon, client_of(short_folder) as client:
        events_until(client, "status")
        with running_program(program.replace("__file__", repr(str(path))), short_folder) as screen:
            for said, answer in DIALOGUES[name].items():
                if said:
                    audio = spoken(said, pause=2.5) if said.isascii() else synthesised(said)
                    daemon.stdin.write(s16le(np.concatenate([audio, hiss(3)])))
                    daemon.stdin.flush()
                assert (said, screen.readline()) == (said, f"{answer}\n")
