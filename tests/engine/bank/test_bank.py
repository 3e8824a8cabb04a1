"""The bank of noise and style decoders, on synthetic clips and noises."""

import numpy as np
import pytest
import soundfile

from streamasr import Recognizer, load_config
from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.cli import main
from streamasr.evaluation.hyperarticulation import Aligner, hyperarticulate
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from tests.support.clips import MENU, clip, hiss, level_db, spoken
from tests.support.hearing import content, finals, hear, texts


def rumble(seconds, level):
    noise = np.convolve(hiss(seconds, 0), 0.99 ** np.arange(400), "same").astype(np.float32)
    return noise * np.float32(10 ** ((level - level_db(noise)) / 20))


def in_noise(sentence, noise):
    audio = np.pad(spoken(sentence), (2 * RATE, 0))
    return audio + noise(len(audio) / RATE, level_db(clip(sentence)) - 12)


@pytest.fixture(scope="module")
def paper():
    with Recognizer(phrases=MENU, config=load_config("paper", bank={"workers": 0})) as recognizer:
        yield recognizer


def test_the_winner_is_the_decoder_for_the_noise_level(paper):
    quiet, noisy = (finals(hear(paper, a))[0] for a in (spoken(MENU[1]), in_noise(MENU[1], hiss)))
    assert quiet.text == noisy.text == MENU[1]
    assert quiet.decoder.split("/")[2] in ("clean", "30db")
    assert noisy.decoder.split("/")[2] in ("20db", "10db")
    assert quiet.snr_db > noisy.snr_db + 15


def test_the_room_is_followed_as_it_changes_and_nothing_is_missed(paper):
    stream, heard, rooms = paper.stream(), [], []
    for noise in (hiss, rumble):
        audio = in_noise(MENU[0], noise)
        for piece in np.array_split(audio, 10):
            heard += stream.feed(piece)
            room = stream.noises  # as the daemon's status reads it, again and again
        rooms.append(room)
    assert texts(heard + stream.finish()) == [MENU[0]] * 2
    assert [sum(room.values()) for room in rooms] == pytest.approx([1, 1], abs=0.03)
    assert max(rooms[0], key=rooms[0].get) != max(rooms[1], key=rooms[1].get)


def test_adapting_does_not_depend_on_the_cut_of_the_audio(paper):
    audio = np.concatenate([in_noise(MENU[0], hiss), in_noise(MENU[2], rumble)])
    cuts = np.sort(np.random.default_rng(0).integers(len(audio), size=40))
    assert content(hear(paper, audio, cuts)) == content(hear(paper, audio))


def test_sleeping_leaves_few_decoders_and_the_same_winner(paper):
    config = load_config("paper", bank={"workers": 0, "sleep_margin": 1e9})
    with Recognizer(phrases=MENU, config=config) as wakeful:
        streams = [recognizer.stream() for recognizer in (paper, wakeful)]
        found = [finals(stream.feed(spoken(MENU[2])))[0] for stream in streams]
    assert found[0].decoder == found[1].decoder
    awake = [sum(score is not None for score in s.decoder_scores.values()) for s in streams]
    assert awake[0] < 20 < awake[1]


def test_a_request_spelt_out_goes_to_a_hyperarticulation_decoder(menu):
    grammar = compile_phrases(MENU, Lexicon.load(bundled_model("en") / "lexicon"))
    fluent = np.pad(spoken(MENU[2]), (RATE // 2, 0))
    phones = Aligner(load_config("tiny"), grammar).phones(fluent)
    slow = hyperarticulate(fluent, phones, np.random.default_rng(0))
    assert len(slow) > len(fluent) + RATE // 2
    (usual,), (spelt,) = finals(hear(menu, fluent)), finals(hear(menu, slow))
    assert usual.text == spelt.text == MENU[2]
    assert usual.decoder.endswith("/normal")
    assert spelt.decoder.endswith("/hyper")


@pytest.mark.parametrize("name", ["default", "paper"])
@pytest.mark.slow
def test_an_enrolled_site_is_recognised_as_itself(name, tmp_path):
    hall, profile = tmp_path / "hall.wav", tmp_path / "site.profile"
    soundfile.write(hall, rumble(8, -30), RATE)
    assert main(["enroll", "--site", str(hall), "--out", str(profile)]) == 0
    assert profile.stat().st_size < 20_000
    config = load_config(name, site=profile, bank={"workers": 0})
    with Recognizer(phrases=MENU, config=config) as recognizer:
        stream, audio = recognizer.stream(), in_noise(MENU[1], rumble)
        stream.feed(audio[: 2 * RATE])
        assert max(stream.noises, key=stream.noises.get) == "site"
        assert texts(stream.feed(audio[2 * RATE :]) + stream.finish()) == [MENU[1]]


@pytest.mark.parametrize(
    ("seconds", "level", "cause"), [(2, -30, "under 5 s"), (6, -200, "silent")]
)
def test_a_useless_recording_of_a_site_is_refused(seconds, level, cause, tmp_path, capsys):
    hall, profile = tmp_path / "hall.wav", tmp_path / "site.profile"
    soundfile.write(hall, hiss(seconds, level), RATE)
    assert main(["enroll", "--site", str(hall), "--out", str(profile)]) == 2
    assert cause in capsys.readouterr().err
    assert not profile.exists()
