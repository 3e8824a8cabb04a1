import contextlib
import dataclasses
import shutil
import threading

import pytest
import zmq
import zmq.auth

from streamasr import Client, DaemonError
from streamasr.config import DaemonConfig
from streamasr.daemon import control
from streamasr.daemon.control import ControlServer
from streamasr.daemon.metrics import metrics_address
from streamasr.daemon.sockets import Sockets
from streamasr.events import Run, Speech
from streamasr.protocol.messages import LARGEST_REQUEST
from streamasr.protocol.security import check_exposure
from tests.support import PATIENCE, wait_until
from tests.support.daemons import endpoints_in, plain_socket

TOKEN = "a token of some length"
LOOPBACK = DaemonConfig("tcp://127.0.0.1:*", "tcp://localhost:*")


@contextlib.contextmanager
def bound(config=LOOPBACK, handle=lambda request: {"ok": True, "heard": request}, **changes):
    with contextlib.ExitStack() as resources:
        sockets = Sockets(dataclasses.replace(config, **changes), resources)
        resources.callback(ControlServer(sockets.control, handle, "run").close)
        yield sockets


@pytest.mark.parametrize("envelope", [[], [b""]])
def test_a_dealer_gets_its_envelope_back(envelope):
    with bound() as sockets, plain_socket(zmq.DEALER, sockets.control_endpoint) as dealer:
        dealer.send_multipart([*envelope, b"1"])
        assert dealer.recv_multipart() == [*envelope, b'{"ok": true, "heard": 1}']


def test_bad_messages_get_an_answer_and_the_socket_goes_on():
    with bound() as sockets, plain_socket(zmq.REQ, sockets.control_endpoint) as requester:
        for payload, cause in [(b"\xff", "not JSON"), (b" " * (LARGEST_REQUEST + 1), "over 4 MB")]:
            requester.send(payload)
            assert cause in requester.recv_json()["error"]
        requester.send_json({})
        assert requester.recv_json()["ok"]


def test_a_slow_request_delays_only_its_own_peer_and_the_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(control, "MOST_WAITING", 3)
    finish = threading.Event()

    def handle(request):
        return {"ok": request != "slow" or finish.wait(PATIENCE), "heard": request}

    with (
        bound(handle=handle) as sockets,
        plain_socket(zmq.DEALER, sockets.control_endpoint) as busy,
        plain_socket(zmq.REQ, sockets.control_endpoint) as other,
    ):
        busy.send_json("slow")
        busy.send_json("second")
        other.send_json("quick")
        assert other.recv_json()["heard"] == "quick"
        busy.send_json("third")
        busy.send_json("one too many")
        assert "too many" in busy.recv_json()["error"]
        finish.set()
        assert [busy.recv_json()["heard"] for _ in range(3)] == ["slow", "second", "third"]


def test_a_taken_endpoint_is_refused_until_it_is_free(short_folder):
    for config in (LOOPBACK, DaemonConfig(**endpoints_in(short_folder))):
        with bound(config) as first:
            same = DaemonConfig(first.events_endpoint, first.control_endpoint)
            with pytest.raises(DaemonError, match="is taken"), bound(same):
                pass
        with bound(same) as second:
            assert second.events_endpoint == first.events_endpoint


def test_binding_does_not_replace_a_file(short_folder):
    (short_folder / "events").write_text("keep me")
    with pytest.raises(DaemonError, match="not a socket"), bound(**endpoints_in(short_folder)):
        pass
    assert (short_folder / "events").read_text() == "keep me"


@pytest.mark.parametrize("endpoint", ["5570", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "ipc://"])
def test_a_malformed_endpoint_is_refused(endpoint):
    with pytest.raises(DaemonError, match="not an endpoint"):
        check_exposure(DaemonConfig(events=endpoint))
    with pytest.raises(DaemonError, match="not an endpoint"):
        Client(endpoint, None)


@pytest.mark.parametrize("socket", ["events", "control"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.example"])
def test_the_network_needs_keys_a_token_or_the_open_flag(host, socket, tmp_path):
    """Only the check runs: nothing is bound."""
    exposed = {socket: f"tcp://{host}:5570"}
    with pytest.raises(DaemonError, match="--open"):
        check_exposure(DaemonConfig(**exposed))
    keys = {"curve_key": tmp_path, "curve_clients": tmp_path}
    for permission in ({"open": True}, {"token_file": tmp_path}, keys):
        check_exposure(DaemonConfig(**exposed, **permission))


def test_metrics_beyond_loopback_need_the_open_flag(tmp_path):
    assert metrics_address(DaemonConfig(metrics="9570")) == ("127.0.0.1", 9570)
    assert metrics_address(DaemonConfig(metrics="[::]:9570", open=True)) == ("::", 9570)
    with pytest.raises(DaemonError, match="--open"):
        metrics_address(DaemonConfig(metrics="0.0.0.0:9570", token_file=tmp_path))
    with pytest.raises(DaemonError, match="give PORT"):
        metrics_address(DaemonConfig(metrics="localhost"))


def assert_admits_only(sockets, welcome, strangers):
    where = (sockets.events_endpoint, sockets.control_endpoint)
    event = Run().event(Speech, "test", utterance=1, start=0.0)

    def publish():
        sockets.events.send_string(event.type, zmq.SNDMORE)
        sockets.events.send_json(event.to_dict())

    with contextlib.ExitStack() as stack:
        outsiders = [stack.enter_context(Client(*where, timeout=0.2, **s)) for s in strangers]
        insider = stack.enter_context(Client(*where, timeout=PATIENCE, **welcome))
        assert insider.status()["ok"]
        for outsider in outsiders:
            with pytest.raises(DaemonError, match="token or keys"):
                outsider.status()
        assert wait_until(lambda: publish() or insider.receive(0.1)) == event
        assert [outsider.receive(0.05) for outsider in outsiders] == [None] * len(outsiders)


def test_a_token_guards_both_sockets(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", "utf-8-sig")
    with bound(token_file=tmp_path / "token") as sockets:
        assert_admits_only(sockets, {"token": TOKEN}, [{}, {"token": TOKEN.upper()}])


@pytest.fixture
def keys(tmp_path):
    for name in ("daemon", "app", "stranger"):
        zmq.auth.create_certificates(tmp_path, name)
    (tmp_path / "clients").mkdir()
    shutil.copy(tmp_path / "app.key", tmp_path / "clients")
    return tmp_path


def test_curve_admits_only_the_listed_keys(keys):
    app, stranger = (
        {"server_key": keys / "daemon.key", "client_key": keys / f"{name}.key_secret"}
        for name in ("app", "stranger")
    )
    with bound(curve_key=keys / "daemon.key_secret", curve_clients=keys / "clients") as sockets:
        assert_admits_only(sockets, app, [{}, stranger])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"token_file": "short"}, "not a token"),
        ({"token_file": "missing"}, "no such file"),
        ({"curve_key": "daemon.key", "curve_clients": "clients"}, "no secret key"),
        ({"curve_key": "short", "curve_clients": "clients"}, "not a readable CURVE key"),
        ({"curve_key": "daemon.key_secret", "curve_clients": "missing"}, r"no \.key file"),
    ],
)
def test_unusable_secrets_stop_the_start(files, cause, keys):
    (keys / "short").write_text("1234")
    with pytest.raises(DaemonError, match=cause), bound(**{k: keys / v for k, v in files.items()}):
        pass
