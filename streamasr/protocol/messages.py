"""The control requests: their names, their fields, and what each field holds."""

import functools
import json
import reprlib
from typing import Annotated, Any, NotRequired, TypedDict

from annotated_types import Ge, Len

from streamasr.errors import DaemonError
from streamasr.util.validation import create_annotation, suggest_name, validate

LARGEST_REQUEST = 4 * 2**20
Message = dict[str, Any]

GRAMMAR_SOURCE = ("jsgf", "phrases", "catalog", "lists", "lexicon")
_SETTINGS = ("language", "sensitivity", "timeout", "endpoint")

# Each command's required fields, then its optional ones. None of them is ever a path.
COMMANDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "status": ((), ("source",)),
    "set_grammar": ((), ("name", *GRAMMAR_SOURCE, "also", *_SETTINGS)),
    "load_grammar": (("name",), (*GRAMMAR_SOURCE, *_SETTINGS)),
    "unload_grammar": (("name",), ()),
    "get_grammar": ((), ("name",)),
    "parse": (("text",), ()),
    "set_list": (("rule", "items"), ("grammar",)),
    "set_profile": ((), ("name",)),
    "pause": ((), ("source",)),
    "resume": ((), ("source",)),
    "press": ((), ("source",)),
    "release": ((), ("source",)),
    "set_wake": (("phrases",), ("seconds",)),
    "wake": ((), ("source",)),
    "sleep": ((), ("source",)),
    "replay": (("after",), ()),
    "list_captures": ((), ("before",)),
    "get_capture": (("name",), ()),
    "label_capture": (("name", "text"), ()),
    "delete_capture": (("name",), ()),
}

# A length constraint also rejects an unpaired surrogate, which JSON can hold but UTF-8 cannot.
type Text = Annotated[str, Len(0, LARGEST_REQUEST)]
type Name = Annotated[
    str, Len(1, 200), create_annotation("Field", description="a name of 1 to 200 characters")
]
type SequenceNumber = Annotated[
    int, Ge(0), create_annotation("Field", description="the last seq seen, or 0")
]
type Entries = list[Text | dict[Text, Text | int | list[Text]]]  # keys are checked with the list

_FIELD_TYPES: dict[str, Any] = {
    **dict.fromkeys(("name", "grammar", "rule", "language", "before"), Name),
    **dict.fromkeys(("source", "jsgf", "text"), Text),
    **dict.fromkeys(("phrases", "also"), list[Text]),
    **dict.fromkeys(("sensitivity", "timeout", "seconds"), float),
    "catalog": dict[Any, Any],
    "items": Entries,
    "lists": dict[Text, Entries],
    "lexicon": dict[Text, Text],
    "endpoint": dict[Text, float],
    "after": SequenceNumber,
}


@functools.cache
def _create_request_type(command: str) -> Any:
    required, optional = COMMANDS[command]
    fields = {name: _FIELD_TYPES[name] for name in required}
    fields |= {name: NotRequired[_FIELD_TYPES[name]] for name in optional}
    return TypedDict(command, fields)  # type: ignore[operator]


def refusal(problem: object) -> Message:
    return {"ok": False, "error": str(problem)}


def decode_request(payload: bytes) -> object:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise DaemonError(
            'the request is not JSON: send an object such as {"command": "status"}'
        ) from error


def parse_request(request: object) -> tuple[str, Message]:
    """The command and its checked fields. A field that is null counts as absent."""
    if not isinstance(request, dict) or not isinstance(command := request.get("command"), str):
        raise DaemonError('the request names no command: send one such as {"command": "status"}')
    if command not in COMMANDS:
        hint = suggest_name(command, COMMANDS)
        raise DaemonError(f"unknown command {reprlib.repr(command)}: {hint}")
    fields = {k: v for k, v in request.items() if k not in ("command", "id") and v is not None}
    if "path" in fields or "file" in fields:
        instead = "its name" if command == "set_profile" else "its text as jsgf, phrases or catalog"
        raise DaemonError(f"a request cannot name a file: send {instead}")
    fields = validate(
        _create_request_type(command), fields, lambda text: DaemonError(f"{command}: {text}")
    )
    if command == "set_grammar" and not fields.keys() - {"also", *_SETTINGS}:
        raise DaemonError("set_grammar names no grammar: give name, jsgf, phrases or catalog")
    return command, fields
