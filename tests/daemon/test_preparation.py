from unittest import mock

from streamasr import Recognizer, Status, demo, load_config
from streamasr.daemon.preparation import GrammarPreparer
from streamasr.language.general_vocabulary import GeneralVocabulary


def test_a_prepared_grammar_builds_no_graph_for_its_first_transcript():
    status = mock.Mock(spec=Status)
    with Recognizer(phrases=["tomorrow"], config=load_config(bank={"workers": 0})) as recognizer:
        prepare, real = GrammarPreparer(recognizer), GeneralVocabulary.word_loop
        with mock.patch.object(
            GeneralVocabulary, "word_loop", autospec=True, side_effect=real
        ) as built:
            prepare(status)
            assert built.call_count == 1
            *_, result = recognizer.transcribe(demo.CLIP)
            prepare(status)
            assert result.heard
            assert built.call_count == 1
            recognizer.set_grammar(phrases=["today"])
            prepare(status)
            assert built.call_count == 2
