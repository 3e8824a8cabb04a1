"""One speaker's enrolment and test, as the style experiment runs them."""

from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.style import StyleSpace
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.audio.files import read_audio
from streamasr.combine.rescorers.adapted_decoder import AdaptedDecoder
from streamasr.config import Config, SearchConfig
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording
from streamasr.reproduction.style.tasks import Task
from streamasr.search.alignment import chain_graph
from streamasr.training.adaptation.style_models import Sample, enrol, nearest_adapter
from streamasr.training.offline import ClipFrontEnd, plain_adapter
from streamasr.training.workspace import Arrays, on_every_core

STREAMS = ("mfcc", "learned")
INDEPENDENT, ADAPTED, MR_HMM = SYSTEMS = "Speaker-independent HMM", "Adapted HMM", "Adapted MR-HMM"
_SEARCH = Config(search=SearchConfig(beam=50.0, max_active=300, alternatives=1))


class StyleTrials:
    def __init__(self, model: ModelFolder, stream: str) -> None:
        self._model, self._stream = model, stream
        self.lexicon = Lexicon.load(model.path / "lexicon")
        self._front_end = ClipFrontEnd(model, [stream])
        classes = style_store.read_classes(model, stream)
        self._independent = plain_adapter(model, model.hmm(stream), classes).unadapted

    def _samples(self, rows: Sequence[Recording]) -> list[Sample]:
        frames = on_every_core(
            lambda row: self._front_end.frames(read_audio(row.audio)), rows, "features"
        )
        return [
            Sample(
                clip_frames, compile_phrases([row.text], self.lexicon).graph, row.columns["style"]
            )
            for clip_frames, row in zip(frames, rows, strict=True)
        ]

    def phonemes(
        self, task: Task, enrolled: Sequence[Recording], tested: Sequence[Recording]
    ) -> Arrays:
        """For each test clip: each system's errors, the `phonemes` said, and `style_is_right`."""
        stream, words, first = self._stream, task.graph, self._independent
        samples = self._samples(enrolled)
        adapter = nearest_adapter(self._model, stream, samples)
        plain, styles = (enrol(adapter, stream, samples, each) for each in (None, _space(samples)))
        adapted, graph = adapter.styled(plain, plain.space.centre), first.builder.compile(words)

        def trial(row: Recording) -> list[int]:
            blocks = self._front_end.frames(read_audio(row.audio))[stream]

            def decode(system: AdaptedDecoder) -> tuple[int, ...]:
                nbest = system.decode(graph, blocks, _SEARCH).hypotheses(len(blocks))
                return nbest[0].words if nbest else ()

            first_pass, vector = decode(first), styles.space.centre
            chain = chain_graph([words.pronunciations[word] for word in first_pass])
            if first_pass and (states := first.states(chain, blocks)) is not None:
                vector = styles.estimate(adapter.density, blocks, states)
            results = first_pass, decode(adapted), decode(adapter.styled(styles, vector))
            errors, said = zip(*(task.errors(row.text, heard) for heard in results), strict=True)
            return [*errors, said[0], styles.space.nearest(vector) == row.columns["style"]]

        counts = np.array(list(on_every_core(trial, tested, stream)))
        return dict(zip((*SYSTEMS, "phonemes", "style_is_right"), counts.T, strict=True))

    def styles(self, enrolled: Sequence[Recording], tested: Sequence[Recording]) -> Arrays:
        """For each test clip, `style_is_right`.

        The recogniser does not know the clip's text, only that it is one of the rows' texts.
        """
        texts = sorted({row.text for row in (*enrolled, *tested)})
        words, samples = compile_phrases(texts, self.lexicon).graph, self._samples(enrolled)
        adapter = nearest_adapter(self._model, self._stream, samples)
        styles, right = enrol(adapter, self._stream, samples, _space(samples)), []
        for test in self._samples(tested):
            blocks, named = test.frames[self._stream], None
            if (states := self._independent.states(words, blocks)) is not None:
                named = styles.space.nearest(styles.estimate(adapter.density, blocks, states))
            right.append(named == test.style)
        return {"style_is_right": np.array(right)}


def _space(samples: Sequence[Sample]) -> StyleSpace:
    return StyleSpace.one_axis_each(tuple(sorted({sample.style for sample in samples})))
