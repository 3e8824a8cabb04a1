import gc
import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from streamasr import AudioError, ConfigError, GrammarError, Recognizer, StreamasrError
from streamasr.config import BankConfig, Config
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.decoder import Decoder
from tests.support.clips import MENU, clip, clip_path, hiss, spoken
from tests.support.daemons import started_by
from tests.support.hearing import checked, content, finals, hear, texts

ORDER = spoken("two coffees please")
MID_WORD = len(clip("two coffees please")) * 2 // 3


def test_a_switch_in_mid_utterance_decodes_it_again_from_its_start(menu):
    menu.load_grammar("confirm", phrases=["yes", "no"])
    menu.set_grammar("confirm")
    stream = menu.stream()
    events = (
        stream.feed(spoken("yes")) + stream.feed(hiss(1.5, -35)) + stream.feed(ORDER[:MID_WORD])
    )
    menu.set_grammar("menu")
    events += stream.feed(ORDER[MID_WORD:]) + stream.finish()
    found = [(final.grammar, final.text) for final in finals(checked(events))]
    assert found == [("confirm", "yes"), ("menu", "two coffees please")]
    assert "rejected" not in [event.type for event in events]


def test_a_broken_grammar_leaves_the_old_one(menu):
    with pytest.raises(GrammarError, match=":1:"):
        menu.set_grammar("menu", jsgf="public <a> = (yes;")
    with pytest.raises(GrammarError, match="'menu'"):
        menu.set_grammar("meny")
    with pytest.raises(GrammarError, match="active"):
        menu.unload_grammar("menu")
    assert texts(hear(menu, ORDER)) == ["two coffees please"]


def test_a_list_fills_a_rule_at_run_time(menu):
    menu.set_grammar("shop", jsgf="public <buy> = two <item> {item} please; <item> = bananas;")
    assert not finals(hear(menu, ORDER))
    menu.set_list("item", ["Coffees", "muffins"])
    assert finals(hear(menu, ORDER))[0].slots == {"item": "Coffees"}


def test_streams_keep_their_own_grammar_and_audio(menu):
    menu.load_grammar("confirm", phrases=["yes", "no"])
    streams, events = (menu.stream(), menu.stream(grammar="confirm")), ([], [])
    menu.unload_grammar("confirm")
    for parts in zip(np.array_split(ORDER, 40), np.array_split(spoken("no"), 40), strict=True):
        for stream, its_events, part in zip(streams, events, parts, strict=True):
            its_events += stream.feed(part)
    assert [texts(its_events) for its_events in events] == [["two coffees please"], ["no"]]


def test_old_grammars_and_streams_leave_nothing_in_the_workers(menu):
    def live_searches():
        gc.collect()
        menu.set_grammar("menu", phrases=MENU)
        return sum(type(thing) in (Decoder, SearchFactory) for thing in gc.get_objects())

    counts = []
    for number in range(20):
        menu.set_grammar(jsgf=f"grammar g{number}; public <a> = yes;")
        hear(menu, clip("yes"))
        counts += [live_searches()] if number in (1, 19) else []
    assert [name for name in menu.grammars if name.startswith("g")] == ["g19"]
    assert counts[0] == counts[1] > 0


def test_a_pause_rejects_what_is_open_and_hears_nothing(menu):
    stream = menu.stream()
    events = stream.feed(ORDER[:MID_WORD]) + stream.pause()
    assert (events[-1].reason, stream.state) == ("paused", "paused")
    assert stream.feed(spoken("cancel my order")) + stream.resume() == []
    resumed_at = stream.seconds
    (final,) = finals(checked(events + stream.feed(ORDER)))
    assert final.start == pytest.approx(resumed_at + finals(hear(menu, ORDER))[0].start, abs=1e-3)


def test_push_to_talk_listens_only_while_pressed_and_waits_for_the_release():
    with Recognizer(
        phrases=MENU, config=Config(push_to_talk=True, bank=BankConfig(workers=0))
    ) as recognizer:
        stream = recognizer.stream()
        assert stream.feed(ORDER) == []
        events = stream.press() + stream.feed(spoken("two", "coffees please", pause=2.5))
        assert not finals(events)
        (final,) = finals(checked(events + stream.release()))
        assert (final.text, final.endpoint) == ("two coffees please", "released")
        assert stream.feed(ORDER) == []


def test_a_long_silence_keeps_no_audio(menu):
    stream = menu.stream()
    tracemalloc.start()
    try:
        assert all(stream.feed(hiss(1, -75)) == [] for _ in range(120))
        assert tracemalloc.get_traced_memory()[0] < 500_000  # bytes; the audio had 7.7 million
    finally:
        tracemalloc.stop()
    assert finals(stream.feed(ORDER))[0].start == pytest.approx(120.1, abs=0.2)


@pytest.mark.slow
def test_worker_processes_give_the_same_events_even_when_one_is_lost(menu):
    expected = content(hear(menu, ORDER))
    recognizer, pids = started_by(lambda: Recognizer(phrases=["yes"]))
    with recognizer:
        recognizer.set_grammar("menu", phrases=MENU)
        assert recognizer.live_workers == 2
        assert content(hear(recognizer, ORDER)) == expected
        for pid, fate in zip(pids[::-1], (signal.SIGKILL, signal.SIGSTOP), strict=True):
            stream = recognizer.stream()
            events = stream.feed(ORDER[:MID_WORD])
            os.kill(pid, fate)
            events = checked(events + stream.feed(ORDER[MID_WORD:]))
            assert [event.code for event in events if event.type == "error"] == ["worker_lost"]
            assert content(finals(events)) == expected[-1:]
            assert recognizer.live_workers == 2
    assert recognizer.live_workers == 0
    with pytest.raises(StreamasrError, match="closed"):
        hear(recognizer, ORDER)


def test_a_file_that_breaks_off_still_ends_its_utterance(menu, monkeypatch):
    def blocks(*_):
        yield ORDER[:MID_WORD]
        raise AudioError("damaged")

    monkeypatch.setattr("streamasr.engine.recognizer.read_blocks", blocks)
    events = []
    with pytest.raises(AudioError):
        events.extend(menu.transcribe("cut.flac"))
    assert checked(events)[-1].reason == "fault"


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "kiosk.py"
    script.write_text(
        "import sys, streamasr\n"
        "recognizer = streamasr.Recognizer(phrases=['yes', 'no'])\n"
        "print([e.text for e in recognizer.transcribe(sys.argv[1]) if e.type == 'final'])\n"
    )
    done = subprocess.run(
        [sys.executable, script, clip_path("yes")], capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("['yes']\n", "")


@pytest.mark.parametrize(
    ("pattern", "remedy"),
    [
        ("plp", "use mfcc or dmfcc or learned"),
        ("learned/loud", "quiet, noisy"),
        ("learned" + "/quiet,noisy" * 40, "over 64"),
    ],
)
def test_an_unknown_decoder_is_refused(pattern, remedy):
    with pytest.raises(ConfigError, match=remedy):
        Recognizer(phrases=MENU, config=Config(bank=BankConfig(decoders=(pattern,))))
