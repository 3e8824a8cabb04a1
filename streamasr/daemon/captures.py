"""The control requests with which a page plays and labels the kept utterances."""

import base64

from streamasr.capture.folder import CaptureFolder
from streamasr.config import Config
from streamasr.errors import DaemonError
from streamasr.protocol.messages import Message

_MOST_LISTED = 200
_SHOWN = ("type", "time", "reason", "confidence", "grammar", "text")


def answer_capture_request(config: Config, command: str, fields: Message) -> Message:
    if config.capture.folder is None:
        raise DaemonError("no utterances are kept: set capture.folder, or give --capture FOLDER")
    folder = CaptureFolder(config.capture.folder)
    try:
        match command:
            case "list_captures":
                return _listing(folder, fields.get("before"))
            case "get_capture":
                return {
                    "wav": base64.b64encode(folder.read(fields["name"]).audio.read_bytes()).decode()
                }
            case "label_capture":
                folder.set_label(fields["name"], fields["text"])
            case _:
                folder.delete(fields["name"])
    except OSError as fault:
        raise DaemonError(f"the capture folder cannot be used: {fault.strerror}") from None
    return {"name": fields["name"]}


def _listing(folder: CaptureFolder, before: str | None) -> Message:
    """The newest first."""
    names = [name for name in folder.names() if before is None or name < before][::-1]
    captures = [
        {"name": each.name, "heard": each.heard, "label": each.label}
        | {name: each.events[-1].get(name) for name in _SHOWN}
        for each in folder.captures(names[:_MOST_LISTED])
    ]
    return {"captures": captures, "more": len(names) > _MOST_LISTED}
