"""Kawasaki's training and scoring, on contours that are drawn from Fujisaki's model."""

import numpy as np
import pytest

from streamasr.acoustic.prosody import fujisaki
from streamasr.acoustic.prosody.fujisaki import NEVER, Commands
from streamasr.acoustic.prosody.templates import Entry, Pitch, Templates
from streamasr.errors import ManifestError
from streamasr.training.prosody.lbg import lbg
from streamasr.training.prosody.templates import build_templates

KINDS = [(morae, accent) for morae in (2, 3, 4) for accent in range(morae)]


def said(morae, accent, random):
    onset, offset = -0.05 if accent == 1 else 0.1, 0.15 * accent if accent else NEVER
    commands = Commands(-0.2, 0.2, onset, offset, random.uniform(0.35, 0.55))
    times = np.arange(0.02, 0.15 * morae, 0.01)
    log_f0 = random.uniform(4.4, 5.4) + commands.at(times) + random.normal(0, 0.02, len(times))
    return Pitch(times, log_f0, random.uniform(0.4, 1, len(times)))


def entry(morae, *nuclei, word="unrecorded"):
    return Entry(word, morae, nuclei, True)


@pytest.fixture(scope="module")
def templates():
    random = np.random.default_rng(0)
    examples = [(entry(*kind, word=str(kind)), said(*kind, random)) for kind in KINDS * 12]
    examples += [(entry(3, 0, 2, word="dialect"), said(3, 1, random)) for _ in range(8)]
    return Templates.from_arrays(build_templates(examples).to_arrays())


def test_the_model_is_the_thesis_s_formula():
    phrase, rise = 9 * 0.35 * np.exp(-3 * 0.35), 1 - (1 + 20 * 0.1) * np.exp(-20 * 0.1)
    late = 9 * 1.15 * np.exp(-3 * 1.15)
    found = Commands(-0.15, 0.3, 0.1, 0.4, 0.5).at(np.array([-0.2, 0.2, 1.0]))
    assert found == pytest.approx([0, 0.3 * phrase + 0.5 * rise, 0.3 * late])


def test_a_fit_finds_the_commands_despite_a_gap():
    true = Commands(-0.15, 0.3, 0.1, 0.45, 0.5)
    times = np.r_[np.arange(0, 0.25, 0.01), np.arange(0.35, 0.8, 0.01)]
    found = fujisaki.fit(times, 4.7 + true.at(times), np.ones(len(times)))
    assert found == pytest.approx(true, abs=0.03)


def test_no_command_is_negative():
    times = np.arange(0, 0.5, 0.01)
    found = fujisaki.fit(times, -Commands(-0.15, 0.3, 0.1, 0.3, 0.5).at(times), np.ones(50))
    assert min(found.phrase_size, found.accent_size) >= 0


def test_lbg_finds_clusters_and_ignores_what_has_no_weight():
    random = np.random.default_rng(0)
    centres = np.array([[0.0, 0], [4, 1], [8, -1], [12, 5]])
    vectors = np.repeat(centres, 50, axis=0) + random.normal(0, 0.2, (200, 2))
    weights = np.ones((200, 2))
    vectors[::10, 1], weights[::10, 1] = 50, 1e-9
    assert np.array(sorted(lbg(vectors, weights, 4).tolist())) == pytest.approx(centres, abs=0.1)


@pytest.mark.parametrize("score", ["distance_score", "likelihood_score"])
def test_an_unrecorded_word_beats_its_competitors_at_any_pitch(templates, score):
    random = np.random.default_rng(1)
    assert len(templates.commands) == 8
    for morae, accent in KINDS:
        pitch = said(morae, accent, random)
        scores = [
            getattr(templates, score)(entry(morae, nucleus), pitch) for nucleus in range(morae)
        ]
        assert np.argmax(scores) == templates.accent_heard(entry(morae), pitch) == accent


def test_a_length_that_was_never_recorded_is_scored_by_rule(templates):
    pitch = said(5, 2, np.random.default_rng(2))
    assert (
        np.argmax([templates.likelihood_score(entry(5, nucleus), pitch) for nucleus in range(5)])
        == 2
    )


def test_a_word_s_own_recordings_beat_its_dictionary_accent(templates):
    pitch = said(3, 1, np.random.default_rng(3))
    recorded, other = (entry(3, 0, 2, word=word) for word in ("dialect", "other"))
    assert templates.probabilities(recorded).sum() == pytest.approx(1)
    assert (
        templates.likelihood_score(recorded, pitch) > 0 > templates.likelihood_score(other, pitch)
    )


def test_without_an_accent_or_a_voice_the_score_is_zero(templates):
    pitch, whisper = said(3, 1, np.random.default_rng(4)), Pitch(*np.zeros((3, 0)))
    assert templates.likelihood_score(entry(3), pitch) == pytest.approx(0)
    assert templates.likelihood_score(entry(3, 1), whisper) == pytest.approx(0)
    assert templates.accent_heard(entry(3, 1), whisper) is None


def test_too_few_words_are_refused():
    with pytest.raises(ManifestError, match="give more recordings"):
        build_templates([(entry(2, 1), said(2, 1, np.random.default_rng(5)))])


def test_with_a_tilt_templates_know_the_accents_of_a_speaker_whose_pitch_climbs():
    random = np.random.default_rng(2)
    examples = [(entry(*kind, word=str(kind)), said(*kind, random)) for kind in KINDS * 12]

    def heard_rightly(tilt):
        stored = Templates.from_arrays(build_templates(examples, tilt=tilt).to_arrays())
        return np.mean(
            [
                stored.accent_heard(word, pitch._replace(log_f0=pitch.log_f0 + pitch.times))
                == word.nuclei[0]
                for word, pitch in examples
            ]
        )

    assert heard_rightly(0.9) > heard_rightly(0.0) + 0.2


def test_templates_that_were_stored_without_a_tilt_have_none(templates):
    arrays = templates.to_arrays()
    del arrays["tilt"]
    assert Templates.from_arrays(arrays).tilt == 0
