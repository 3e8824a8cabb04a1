import contextlib
import threading

import pytest

from streamasr import Recognizer, load_config
from tests.support.clips import MENU, hiss, spoken
from tests.support.hearing import finals, hear


@pytest.mark.slow
def test_the_whole_bank_is_back_after_listening_ends_in_overload(sound_card):
    order = spoken("one ticket please")
    config = load_config(bank={"workers": 0}, input={"buffer": 60.0})
    with Recognizer(phrases=MENU, config=config) as recognizer:
        (before,) = finals(hear(recognizer, order))
        threading.Thread(target=sound_card.microphone.play, args=[order], daemon=True).start()
        with contextlib.closing(recognizer.listen()) as events:
            next(events)
            sound_card.microphone.play(hiss(20))  # piles up, since nobody takes events
            error = next(event for event in events if event.type == "error")
        (after,) = finals(hear(recognizer, order))
    assert error.code == "decoders_shed"
    assert after.decoder == before.decoder != "learned/noisy/normal"
