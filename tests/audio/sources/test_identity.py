"""Two microphones of one make."""

import pytest

from streamasr import AudioError
from streamasr.audio.sources import devices
from streamasr.audio.sources.devices import find_device
from streamasr.audio.sources.identity import Identity
from tests.support.sound_card import FakeDevice


@pytest.fixture
def plug_in(sound_card, tmp_path, monkeypatch):
    """Takes ALSA's card numbers, each with its USB socket, or None if that is not known."""

    def replace(cards):
        (folder := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
        monkeypatch.setattr(devices, "SOUND_CARDS", folder)
        for number, socket in cards.items():
            if socket:
                (tmp_path / socket).mkdir(exist_ok=True)
                (folder / f"card{number}").mkdir()
                (folder / f"card{number}" / "device").symlink_to(tmp_path / socket)
        sound_card.plug_in(*(FakeDevice(f"USB Mic: Audio (hw:{n},0)") for n in cards))

    return replace


@pytest.mark.parametrize("follows_default", [False, True])
@pytest.mark.parametrize(
    ("before", "without", "back", "own"),
    [
        ({1: None, 2: None}, {2: None}, {2: None, 3: None}, "hw:3"),
        ({1: "left", 2: "right"}, {1: "right"}, {1: "right", 2: "left"}, "hw:2"),
        ({1: "left", 2: "right"}, {2: "right"}, {2: "right", 3: "back"}, "hw:3"),
    ],
)
def test_only_its_own_is_taken_again(plug_in, follows_default, before, without, back, own):
    plug_in(before)
    identity = Identity(find_device(0), follows_default)
    plug_in(without)
    with pytest.raises(AudioError, match="not plugged in"):
        identity.find()
    plug_in(back)
    assert own in identity.find().name


def test_twins_with_one_name_go_by_their_order_once_both_are_back(sound_card):
    sound_card.plug_in(FakeDevice("USB Mic"), FakeDevice("USB Mic"))
    identity = Identity(find_device(1), follows_default=False)
    sound_card.plug_in(FakeDevice("USB Mic"))
    with pytest.raises(AudioError):
        identity.find()
    sound_card.plug_in(FakeDevice("Webcam"), FakeDevice("USB Mic"), FakeDevice("USB Mic"))
    assert identity.find().index == 2


def test_windows_lists_a_device_in_each_api_and_cuts_its_name_in_one(sound_card):
    name = "Microphone (Conference Array 2000 USB)"
    listed = [{"name": name[:31], "hostapi": 0}, {"name": name, "hostapi": 2}]
    common = {"default_samplerate": 48000, "max_input_channels": 2}
    sound_card.query_devices = lambda: [each | common for each in listed]
    assert [find_device(wanted).index for wanted in ("conference", name)] == [0, 1]
