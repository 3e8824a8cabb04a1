"""Requests that are refused before they are read."""

import json

import pytest
import zmq

from streamasr.protocol.messages import LARGEST_REQUEST
from tests.support.daemons import plain_socket, running_daemon


@pytest.mark.parametrize("size", [1, LARGEST_REQUEST + 1])
def test_the_refusal_names_the_run(short_folder, size):
    with (
        running_daemon(short_folder, input={"source": "none"}) as daemon,
        plain_socket(zmq.REQ, daemon.sockets.control_endpoint) as control,
    ):
        control.send(b"x" * size)
        reply = json.loads(control.recv())
    assert (reply["ok"], reply["run"]) == (False, daemon.run.id)
