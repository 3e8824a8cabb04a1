import threading

from streamasr.daemon.listeners import Listeners
from tests.support import PATIENCE, wait_until


def test_a_stalled_or_failing_listener_is_reported_once_and_harms_no_other():
    reports, heard, finish = [], [], threading.Event()
    listeners = Listeners(lambda code, message: reports.append((code, message.split()[0])))
    listeners.add(lambda _: finish.wait(PATIENCE), "stuck")
    listeners.add(lambda _: 1 / 0, "broken")
    listeners.add(heard.append, "good")
    for start in range(0, 3000, 500):
        for number in range(start, start + 500):
            listeners.send(number)
        wait_until(lambda count=number + 1: len(heard) == count)
    wait_until(lambda: len(reports) >= 2)
    finish.set()
    listeners.close()
    assert heard == list(range(3000))
    assert sorted(reports) == [("listener_failed", "broken"), ("listener_stalled", "stuck")]


def test_a_removed_listener_hears_no_more():
    removed, kept = [], []
    listeners = Listeners(None)
    remove = listeners.add(removed.append, "removed")
    listeners.add(kept.append, "kept")
    listeners.send(1)
    remove()
    listeners.send(2)
    wait_until(lambda: removed and len(kept) == 2)
    listeners.close()
    assert removed == [1]
