from streamasr.language.grammar.review import sample_sentences, sound_alikes
from tests.language.support import jsgf, rule


def test_sound_alikes_are_alternatives_at_most_a_phone_apart():
    grammar = jsgf(
        """public <a> = (six | <other> | 15 | 50 | St. | ticket) [cup] [cap] (two | too);
        <other> = fix | coffee; public <b> = gray tape | great ape;"""
    )
    assert sound_alikes(grammar) == [
        (0, "gray tape", "great ape"),
        (0, "too", "two"),
        (1, "15", "50"),
        (1, "fix", "six"),
    ]


def test_sound_alikes_are_found_across_public_rules_and_past_recursion():
    grammar = jsgf("public <a> = go to Austin [<a>]; public <b> = go to Boston | <digits>;")
    assert (1, "go to Austin", "go to Boston") in sound_alikes(grammar)


def test_samples_are_distinct_repeatable_and_end():
    assert {each.text for each in sample_sentences(rule("yes | no"), 10)} == {"yes", "no"}
    endless = jsgf("public <a> = /1e9/ (go | up) <a> | /1/ stop;")
    samples = sample_sentences(endless, 5)
    assert samples == sample_sentences(endless, 5)
    assert [each.text.split()[-1] for each in samples] == ["stop"] * 5
