import builtins
import logging
import subprocess
import sys
import threading

import numpy as np
import pytest

from streamasr import AudioError
from streamasr.audio.sources import microphone as microphone_module
from streamasr.audio.sources.channels import Wiring
from streamasr.audio.sources.devices import find_device
from streamasr.audio.sources.microphone import Microphone
from streamasr.audio.sources.source import Block, Loss
from tests.support import PATIENCE, wait_until
from tests.support.clips import clip, clip_path, hiss, level_db
from tests.support.sound_card import FakeDevice


def next_loss(microphone):
    return wait_until(lambda: isinstance(item := microphone.read(1), Loss) and item, "a loss")


def record(microphone, device, audio):
    device.play(np.concatenate([audio, np.zeros((8000, *audio.shape[1:]), np.float32)]))
    wait_until(lambda: microphone.lag > len(audio) / 16000 + 0.4)
    return microphone.backlog()


def likeness(recording, original):
    start = np.correlate(recording, original[4000:8000]).argmax() - 4000
    return np.corrcoef(recording[start + 4000 : start + 12000], original[4000:12000])[0, 1]


@pytest.mark.parametrize("claimed_rate", [48000, 44100])
@pytest.mark.report("rhasspy/rhasspy#123")
def test_a_device_that_takes_only_48_khz_stereo(claimed_rate, sound_card, caplog):
    sound_card.microphone.claimed_rate = claimed_rate
    caplog.set_level(logging.INFO, "streamasr")
    with Microphone() as microphone:
        blocks = record(microphone, sound_card.microphone, clip("yes"))
    assert likeness(np.concatenate([block.samples for block in blocks]), clip("yes")) > 0.99
    assert caplog.records[0].fields == {"device": microphone.name, "rate": 48000, "channels": 2}


def test_a_playback_channel_is_kept_out_of_the_microphone(sound_card):
    frames = np.stack([0 * clip("yes"), clip("yes")], axis=1)
    with Microphone(wiring=Wiring(playback=2)) as microphone:
        blocks = record(microphone, sound_card.microphone, frames)
    assert level_db(np.concatenate([block.samples for block in blocks])) < -60
    assert likeness(np.concatenate([block.playback for block in blocks]), clip("yes")) > 0.99


def test_a_loopback_device_gives_the_playback(sound_card):
    loopback = FakeDevice("Loopback", 44100, 1)
    sound_card.plug_in(sound_card.microphone, loopback)
    with Microphone("usb", playback_device="loop") as microphone:
        loopback.play(hiss(0.2, -20))
        block = next(block for block in microphone if level_db(block.playback) > -30)
    assert len(block.samples) == len(block.playback)
    assert level_db(block.samples) < -60


@pytest.mark.report("spatialaudio/python-sounddevice#97")
def test_an_overflow_is_counted(sound_card):
    with Microphone() as microphone:
        sound_card.microphone.play(hiss(0.1), overflow=True)
        loss = next_loss(microphone)
    assert loss.code == "overflow"
    assert microphone.dropped == loss.seconds > 0


def test_a_stalled_reader_loses_the_backlog_and_is_told_how_much(sound_card):
    with Microphone(buffer=0.5) as microphone:
        sound_card.microphone.play(hiss(3))
        wait_until(lambda: microphone.dropped + microphone.lag > 2.9)
    loss, *blocks = microphone.backlog()
    assert loss.code == "overload"
    assert loss.seconds == pytest.approx(microphone.dropped)
    assert loss.seconds > 0.5
    assert all(isinstance(block, Block) for block in blocks)


@pytest.mark.slow
def test_a_device_is_found_again_under_another_index_and_card_number(sound_card, monkeypatch):
    monkeypatch.setattr(microphone_module, "_RETRY_SECONDS", 0.05)
    with Microphone(0) as microphone:
        sound_card.microphone.plugged = False
        sound_card.devices = [FakeDevice("Webcam")]
        assert next_loss(microphone).code == "device_lost"
        assert microphone.read(0.2) is None  # the other device is no substitute
        assert not microphone.connected

        returned = FakeDevice("USB Mic: Audio (hw:2,0)", 44100, 1)
        sound_card.devices.append(returned)
        restored = next_loss(microphone)
        assert (restored.code, microphone.connected) == ("device_restored", True)
        assert restored.seconds >= 1.5
        blocks = record(microphone, returned, clip("yes"))
    assert likeness(np.concatenate([block.samples for block in blocks]), clip("yes")) > 0.99


def test_a_driver_that_hangs_is_an_error_rather_than_silence(sound_card, monkeypatch):
    monkeypatch.setattr(microphone_module, "_WATCHDOG_SECONDS", 0.2)
    monkeypatch.setattr(microphone_module, "_DRIVER_TIMEOUT", 0.1)
    test_over = threading.Event()
    with Microphone() as microphone:
        sound_card.streams[0].close = lambda **_: test_over.wait()
        sound_card.microphone.plugged = False
        with pytest.raises(AudioError, match="hangs"):
            list(microphone)
    test_over.set()


def test_choosing_a_device(sound_card):
    names = ["HDMI", "USB Mic", "USB Mic 2"]
    sound_card.plug_in(*(FakeDevice(name, channels=min(n, 1)) for n, name in enumerate(names)))
    sound_card.default.device = [2, 0]
    chosen = [find_device(wanted).index for wanted in (None, 1, "2", "usb\u00a0mic", "mic 2")]
    assert chosen == [2, 1, 2, 1, 2]
    with pytest.raises(AudioError, match="several microphones match 'usb'"):
        find_device("usb")
    with pytest.raises(AudioError, match=r"no microphone matches 0: choose one of 1 \(USB Mic\)"):
        find_device(0)


def test_no_device_and_a_busy_device(sound_card):
    sound_card.microphone.plugged = False
    with pytest.raises(AudioError, match=r"cannot open USB Mic.*Device unavailable"):
        Microphone()
    sound_card.plug_in()
    with pytest.raises(AudioError, match="no microphone was found"):
        Microphone()


def test_a_missing_portaudio_says_what_to_install(monkeypatch):
    def import_without_portaudio(name, *arguments, real=builtins.__import__):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")
        return real(name, *arguments)

    monkeypatch.setattr(builtins, "__import__", import_without_portaudio)
    with pytest.raises(AudioError, match="libportaudio2"):
        Microphone()


LISTENER = """
from streamasr.audio.sources.microphone import Microphone
from streamasr.audio.sources.source import Loss
with Microphone("pulse") as microphone:
    print("open", flush=True)
    for item in microphone:
        if isinstance(item, Loss):
            if item.code != "overflow":
                print(item.code, flush=True)
        elif item.samples.max() > 0.05:
            break
print("heard")
"""


@pytest.mark.slow
def test_the_real_portaudio_recovers_from_an_unplugging(virtual_microphone):
    command, environment = [sys.executable, "-c", LISTENER], virtual_microphone.environment
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as listener:
        alarm = threading.Timer(PATIENCE, listener.kill)
        alarm.start()
        try:
            assert listener.stdout.readline() == "open\n"
            virtual_microphone.unplug()
            assert listener.stdout.readline() == "device_lost\n"
            virtual_microphone.plug_in()
            assert listener.stdout.readline() == "device_restored\n"
            virtual_microphone.say(clip_path("yes"))
            assert listener.stdout.read() == "heard\n"
            assert listener.wait() == 0
        finally:
            alarm.cancel()
            listener.kill()
