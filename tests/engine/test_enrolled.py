"""Enrolment and its use, as a user meets them. The two styles are one voice at two speeds."""

import shutil

import numpy as np
import pytest
import soundfile
import soxr

from streamasr import ConfigError, DaemonError, ModelError, Recognizer, load_config
from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.audio import RATE
from streamasr.cli import main
from streamasr.evaluation.hyperarticulation import Aligner, hyperarticulate
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.adaptation import takes
from streamasr.training.adaptation.style_axes import AXES
from tests.support.clips import MENU, clip_path, hiss, spoken
from tests.support.daemons import client_of, next_result, running_daemon, write_menu
from tests.support.hearing import finals, hear

pytestmark = pytest.mark.slow

SPEEDS = {"deep": 0.85, "high": 1.18}
ENROLLED = ["one ticket please", "say cancel my order", "one quesarito please", "coffees please"]
UNHEARD = "two coffees please"


def styled(words, style):
    return soxr.resample(spoken(words, pause=0.4), RATE * SPEEDS[style], RATE)


def recognizer(**settings):
    return Recognizer(phrases=MENU, config=load_config(bank={"workers": 0}, **settings))


def final(listening, audio):
    (found,) = finals(hear(listening, audio))
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the recordings, their manifest, and the profile `ann`."""
    folder, rows = tmp_path_factory.mktemp("enrolment"), ["audio,text,style"]
    for style in SPEEDS:
        for number, words in enumerate(ENROLLED):
            soundfile.write(folder / f"{style}{number}.wav", styled(words, style), RATE)
            rows.append(f"{style}{number}.wav,{words},{style.title()}{'.' * (number == 1)}")
    (folder / "takes.csv").write_text("\n".join(rows))
    places = ["--style", "deep=-1", "--style", "high=1"]
    out = str(folder / "ann.profile")
    assert main(["enroll", str(folder / "takes.csv"), *places, "--out", out]) == 0
    return folder


@pytest.mark.parametrize("decoder", ["learned/quiet", "mfcc/30db"])
def test_a_profile_names_the_style_of_a_new_sentence(folder, decoder):
    config = load_config(bank={"workers": 0, "decoders": [decoder]})
    with Recognizer(phrases=MENU, config=config, profile=folder / "ann.profile") as listening:
        deep, high = (final(listening, styled(UNHEARD, style)) for style in SPEEDS)
    assert (deep.text, deep.profile, deep.style) == (UNHEARD, "ann", "deep")
    assert (high.text, high.profile, high.style) == (UNHEARD, "ann", "high")
    assert -2 < deep.style_vector["v1"] < 0 < high.style_vector["v1"] < 2


def test_one_style_is_plain_speaker_adaptation(folder, tmp_path):
    profile, audio = tmp_path / "bob.profile", styled(UNHEARD, "deep")
    assert main(["enroll", str(folder / "takes.csv"), "--style=deep", f"--out={profile}"]) == 0
    with recognizer(profile=profile) as listening:
        adapted = final(listening, audio)
        listening.set_profile()
        assert adapted.words != final(listening, audio).words
    assert (adapted.text, adapted.profile, adapted.style) == (UNHEARD, "bob", None)


def test_the_second_pass_keeps_the_pauses_of_a_hyper_decoder(folder):
    fluent = np.pad(spoken(MENU[2]), (RATE // 2, 0))
    grammar = compile_phrases(MENU, Lexicon.load(bundled_model("en") / "lexicon"))
    phones = Aligner(load_config("tiny"), grammar).phones(fluent)
    slow = hyperarticulate(fluent, phones, np.random.default_rng(0))
    found = []
    for order in ("normal,hyper", "hyper"):
        config = load_config(bank={"workers": 0, "decoders": [f"learned/quiet/{order}"]})
        with Recognizer(phrases=MENU, config=config, profile=folder / "ann.profile") as listening:
            found.append(final(listening, slow))
    assert found[0].decoder == "learned/quiet/hyper"
    assert found[0].confidence == pytest.approx(found[1].confidence, abs=1e-3)


def test_switching_profiles_and_a_refusal_that_changes_nothing(folder):
    audio = styled(UNHEARD, "deep")
    with recognizer(profiles=folder) as listening:
        before = final(listening, audio)
        listening.set_profile("ann")
        with pytest.raises(ConfigError, match=r"no profile is called 'bob'.*ann"):
            listening.set_profile("bob")
        with pytest.raises(ModelError, match="damaged, or no profile"):
            listening.set_profile(path=folder / "takes.csv")
        during = final(listening, audio)
        listening.set_profile()
        after = final(listening, audio)
    assert [final.profile for final in (before, during, after)] == [None, "ann", None]
    assert before.confidence == after.confidence != during.confidence


def test_a_client_sets_the_profile_again_after_a_restart(folder, sound_card, short_folder):
    with client_of(short_folder) as client:
        with running_daemon(short_folder, profiles=folder):
            assert client.status()["profiles"] == ["ann"]
            assert client.set_profile("ann")["profile"] == "ann"
            with pytest.raises(DaemonError, match="no profile is called"):
                client.set_profile(str(folder / "ann.profile"))
        with running_daemon(short_folder, profiles=folder):
            assert client.status()["profile"] == "ann"
            sound_card.microphone.play(styled(UNHEARD, "high"))
            assert next_result(client).style == "high"


def test_strangers_get_a_style_from_the_bundled_axes():
    assert style_store.has_axes(ModelFolder(bundled_model("en")), "learned")
    found, takes = {}, [styled(UNHEARD, style) for style in SPEEDS]
    # In quiet the words' confidences are at their ceiling, where adapting cannot move them.
    takes = [take + hiss(len(take) / RATE, -35) for take in takes]
    for mode in ("off", "report", "adapt"):
        with recognizer(speaking_style=mode) as listening:
            found[mode] = [final(listening, take) for take in takes]
    slow, fast = found["report"]
    assert tuple(slow.style_vector) == AXES
    assert slow.style_vector["rate"] < fast.style_vector["rate"]
    off, adapted = found["off"][0], found["adapt"][0]
    assert (off.style, off.style_vector, off.words) == (None, {}, slow.words)
    assert (adapted.text, adapted.style_vector) == (UNHEARD, slow.style_vector)
    assert adapted.words != slow.words


def test_a_model_without_axes_reports_none_and_cannot_adapt(tmp_path):
    lacking = shutil.ignore_patterns("style.npz")
    model = shutil.copytree(bundled_model("en"), tmp_path / "model", ignore=lacking)
    with recognizer(model=model, speaking_style="report") as listening:
        assert final(listening, spoken(UNHEARD)).style is None
    with pytest.raises(ModelError, match="has no style axes"):
        recognizer(model=model, speaking_style="adapt")


def test_prompting_asks_again_for_a_wrong_sentence(sound_card):
    replies = iter(["unrelated", *[MENU[0], MENU[1]] * 3])
    lines = []

    def say(line):
        lines.append(line)
        sound_card.microphone.play(spoken(next(replies), pause=2.5))

    config = load_config(input={"buffer": 600})
    found = list(takes.prompt_takes(["calm"], MENU[:2], config, say))
    assert lines[:2] == [
        f"[calm, 1 of 5] Say: {MENU[0]}",
        "That was not clear. Please say it again.",
    ]
    assert [take.text for take in found] == [*MENU[:2] * 2, MENU[0]]
    assert all(RATE < len(take.samples) < 3 * RATE and np.ptp(take.samples) > 0.1 for take in found)


def test_prompts_leave_out_comments_and_empty_lines(tmp_path, capsys):
    (tmp_path / "prompts.txt").write_text(f"# for staff\n\n{MENU[0]}\n \n")
    soundfile.write(tmp_path / "said.wav", spoken(*[MENU[0]] * 2, pause=0.5), RATE)
    flags = [f"--prompts={tmp_path}/prompts.txt", f"--input={tmp_path}/said.wav"]
    assert main(["enroll", *flags, f"--out={tmp_path}/x.profile"]) == 2
    output = capsys.readouterr()
    assert output.out.splitlines() == [f"[{n} of 5] Say: {MENU[0]}" for n in (1, 2, 3)]
    assert "the input ended before the last sentence" in output.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--style", "loud"], "has no style 'loud': use deep, high"),
        (["--style", "deep=1", "--style", "high"], "coordinates do not match"),
        (["--style", "deep=1", "--style", "high=1"], "same coordinates"),
        (["--style", "deep=x"], "give numbers"),
        (["--style", "deep=nan"], "out of range"),
        (["--speaker", "bob"], "has no speaker 'bob'"),
        (["--site", "hall.wav"], "enrol a speaker separately"),
        (["--out", "menu.txt"], "is no profile"),
    ],
)
def test_bad_enrolment_gets_one_line(folder, arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(write_menu(tmp_path).parent)
    assert main(["enroll", str(folder / "takes.csv"), *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["menu.txt"]


def test_a_recording_of_other_words_is_left_out(tmp_path, capsys):
    (tmp_path / "takes.csv").write_text(f"audio,text\n{clip_path('unrelated')},{UNHEARD}")
    assert main(["enroll", str(tmp_path / "takes.csv"), "--out", str(tmp_path / "x")]) == 2
    output = capsys.readouterr()
    assert "Left out" in output.out
    assert "no recording sounds like its text" in output.err
