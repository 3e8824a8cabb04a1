import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamasr import DaemonError
from streamasr.daemon.journal import Journal
from streamasr.protocol.messages import COMMANDS, decode_request, parse_request
from tests.support import ROOT


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ([], "names no command"),
        ({"command": ["status"]}, "names no command"),
        ({"command": "set-grammar"}, "did you mean 'set_grammar'"),
        ({"command": "zzz"}, "choose from status, "),
        ({"command": "set_grammar"}, "give name, jsgf, phrases or catalog"),
        ({"command": "set_grammar", "phrase": ["a"]}, "did you mean 'phrases'"),
        ({"command": "set_grammar", "phrases": "yes"}, "phrases is 'yes': give a list"),
        ({"command": "set_grammar", "phrases": ["\ud800"]}, r"phrases\[0\] is not valid Unicode"),
        ({"command": "set_grammar", "path": "menu.txt"}, "cannot name a file"),
        (
            {"command": "set_grammar", "jsgf": "", "lexicon": "words.txt"},
            "lexicon is .* object of keys",
        ),
        ({"command": "load_grammar", "phrases": ["a"]}, "name is missing"),
        ({"command": "unload_grammar", "name": "a" * 201}, "1 to 200 characters"),
        ({"command": "replay", "after": True}, "the last seq"),
        ({"command": "replay", "after": -1}, "the last seq"),
        ({"command": "pause", "seconds": 1}, "choose from source"),
    ],
)
def test_a_bad_request_is_refused_with_its_remedy(request_, cause):
    with pytest.raises(DaemonError, match=cause):
        parse_request(request_)


@pytest.mark.parametrize("payload", [b"", b"status", b"\xff", b"[" * 9999, b"1" * 9999], ids=len)
def test_what_is_not_json_is_refused(payload):
    with pytest.raises(DaemonError, match="not JSON"):
        decode_request(payload)


def test_null_fields_and_the_id_are_not_arguments():
    request = {"command": "set_grammar", "name": "menu", "jsgf": None, "id": 7}
    assert parse_request(request) == ("set_grammar", {"name": "menu"})


FIELDS = sorted({name for groups in COMMANDS.values() for group in groups for name in group})
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


@given(
    st.sampled_from(list(COMMANDS)), st.dictionaries(st.sampled_from(FIELDS), VALUES, max_size=3)
)
def test_any_request_is_parsed_or_refused(command, fields):
    with contextlib.suppress(DaemonError):
        _, checked = parse_request({"command": command, **fields})
        assert set(COMMANDS[command][0]) <= set(checked) <= set(fields)


def test_the_manual_lists_every_command():
    manual = (ROOT / "docs" / "events.md").read_text()
    assert [command for command in COMMANDS if f"| `{command}`" not in manual] == []


def test_the_journal_keeps_ten_minutes_and_says_what_is_gone():
    clock = iter(range(0, 1000, 100))
    journal = Journal(600, lambda: next(clock))
    assert journal.replay(0) == {"events": [], "complete": True, "missed": 0}
    for seq in range(1, 11):
        journal.add(seq, json.dumps(seq).encode())
    assert journal.replay(1) == {"events": [4, 5, 6, 7, 8, 9, 10], "complete": False, "missed": 2}
    assert journal.replay(3)["complete"]
    assert journal.replay(8)["events"] == [9, 10]
    assert journal.replay(10)["events"] == journal.replay(10**30)["events"] == []
