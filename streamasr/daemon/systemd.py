"""Tells systemd how the daemon is doing, as sd_notify(3) describes. Elsewhere it does nothing."""

import contextlib
import os
import socket
import sys


def notify(state: str) -> None:
    """Send one assignment, such as `READY=1`. Never blocks and never fails."""
    if sys.platform == "win32":
        return
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    if address.startswith("@"):  # an abstract socket
        address = "\0" + address[1:]
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.sendto(state.encode(), socket.MSG_DONTWAIT, address)
