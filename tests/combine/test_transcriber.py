from streamasr import Recognizer, Rejected, load_config
from streamasr.audio import RATE
from streamasr.evaluation.accuracy import edit_distance
from tests.support.clips import hiss, spoken
from tests.support.hearing import hear

SAID = "the train to the mountains was late again this morning"


def word_errors(beam, audio):
    config = load_config(bank={"workers": 0}, search={"transcript_beam": beam})
    with Recognizer(phrases=["help"], config=config) as recognizer:
        events = hear(recognizer, audio)
    heard = " ".join(event.heard for event in events if isinstance(event, Rejected))
    return edit_distance(SAID.split(), heard.split())


def test_the_narrowest_transcript_beam_hears_less_of_a_rejected_sentence():
    clean = spoken("unrelated")
    takes = [clean + hiss(len(clean) / RATE, level) for level in (-70, -45, -35)]
    wide, narrow = (sum(word_errors(beam, take) for take in takes) for beam in (12.0, 5.0))
    assert wide < narrow
