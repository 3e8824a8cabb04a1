"""A host program that forks while another thread recognizes speech."""

import multiprocessing
import sys
import threading

import pytest

from streamasr import Final, Recognizer, load_config
from tests.support import PATIENCE
from tests.support.clips import MENU, clip_path

pytestmark = pytest.mark.slow


def heard(recognizer):
    events = recognizer.transcribe(clip_path(MENU[2]))
    return [event.text for event in events if isinstance(event, Final)]


# Python warns of exactly what this test does on purpose.
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("workers", [0, 1])
def test_a_child_works_though_another_thread_was_decoding(workers):
    config = load_config("tiny", bank={"workers": workers})
    with Recognizer(phrases=MENU, config=config) as recognizer:
        done, in_parent = threading.Event(), [heard(recognizer)]

        def decode():
            while not done.is_set():
                in_parent.append(heard(recognizer))

        def in_child():
            sys.exit(heard(recognizer) != MENU[2:])

        (thread := threading.Thread(target=decode)).start()
        try:
            for _ in range(1 if workers else 6):
                (child := multiprocessing.get_context("fork").Process(target=in_child)).start()
                child.join(PATIENCE / 4)
                status = child.exitcode
                child.kill()
                assert status == 0
        finally:
            done.set()
            thread.join()
    assert in_parent == [MENU[2:]] * len(in_parent)
