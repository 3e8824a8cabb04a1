"""The manual's programs, run as they are printed but for their endpoints."""

import re
import select
import subprocess

import pytest

from tests.support import ROOT, wait_until
from tests.support.clips import clip_path, s16le, spoken
from tests.support.daemons import (
    STREAMASR,
    client_of,
    events_until,
    running_daemon,
    running_program,
    serving,
    write_menu,
)

pytestmark = pytest.mark.slow


def example(page, heading, kind="python"):
    section = (ROOT / "docs" / page).read_text("utf-8").split(f"# {heading}\n")[1]
    return re.search(f"```{kind}\n(.*?)```", section, re.DOTALL)[1]


def test_the_first_kiosk(short_folder):
    page = ("first-kiosk.md", "A first kiosk in ten minutes")
    (short_folder / "menu.csv").write_text(example(*page, "csv"))
    convert = [*STREAMASR, "grammar", "from-csv", "menu.csv", "--out", "menu.json"]
    subprocess.run(convert, cwd=short_folder, check=True)
    check = [*STREAMASR, "grammar", "check", "menu.json"]
    assert "  quesarito  K " in subprocess.check_output(check, cwd=short_folder, text=True)
    dialogue = {
        "running/twelve cheeseburgers": "12 x cheeseburger.",
        "cancel my order": "What would you like?",
        "demo order": "1 x cappuccino.",
        "unrelated": "Sorry, what else would you like?",
        "dialogue/thats all": "Items: 1. Thank you!",
    }
    flags = ("--grammar", short_folder / "menu.json", "--also", "common", "--input", "-")
    with serving(short_folder, *flags) as daemon, client_of(short_folder) as client:
        events_until(client, "status")
        with running_program(example(*page), short_folder) as screen:
            assert screen.readline() == "What would you like?\n"
            for said, answer in dialogue.items():
                daemon.stdin.write(s16le(spoken(said, pause=2)))
                daemon.stdin.flush()
                assert screen.readline() == f"{answer}\n"


@pytest.mark.parametrize(
    ("page", "heading", "printed"),
    [
        ("../README.md", "Your own kiosk", "add 1 {'size': 'large', 'drink': 'cappuccino'"),
        ("events.md", "Subscribing", "can i have a large cappuccino"),
    ],
)
def test_the_subscribers_of_the_readmes_grammar(page, heading, printed, sound_card, short_folder):
    grammar = short_folder / "menu.toml"
    grammar.write_text(example("../README.md", "Your own kiosk", "toml"))
    with (
        running_daemon(short_folder, grammar=grammar),
        running_program(example(page, heading), short_folder) as screen,
    ):

        def is_heard():  # nothing tells when the program has subscribed
            sound_card.microphone.play(spoken("demo order"))
            return select.select([screen], [], [], 0.2)[0]

        wait_until(is_heard)
        assert screen.readline().startswith(printed)


def test_the_kiosk_app_takes_an_order(sound_card, short_folder):
    program = example("python.md", "A kiosk app")
    assert len(program.splitlines()) < 20
    with running_daemon(short_folder) as daemon, running_program(program, short_folder) as screen:
        wait_until(lambda: "confirm" in daemon.recognizer.grammars)
        assert screen.readline() == "What would you like?\n"
        sound_card.microphone.play(spoken("two coffees please"))
        assert screen.readline() == "2 x coffee, is that right?\n"
        sound_card.microphone.play(spoken("yes"))
        assert screen.readline() == "Thank you!\n"


@pytest.mark.parametrize(("page", "heading"), [("python.md", "asyncio"), ("events.md", "Control")])
def test_the_examples_that_set_a_grammar(page, heading, sound_card, short_folder):
    with running_daemon(short_folder) as daemon:
        menu = daemon.recognizer.grammar
        with running_program(example(page, heading), short_folder) as screen:
            wait_until(lambda: daemon.recognizer.grammar != menu)
            sound_card.microphone.play(spoken("yes"))
            assert screen.readline() in ("yes\n", "True\n")


def test_the_embedded_example_needs_no_main_guard(short_folder):
    write_menu(short_folder)
    (short_folder / "order.flac").symlink_to(clip_path("two coffees please"))
    with running_program(example("python.md", "Without a daemon"), short_folder) as screen:
        assert screen.read() == "two coffees please\n"
