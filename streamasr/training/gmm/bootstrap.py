"""From transcripts alone to alignments: flat start, monophones, then tied triphones."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from streamasr.errors import ManifestError
from streamasr.frontend.mfcc import CEPSTRA, clip_cepstra, mean_speech_cepstrum
from streamasr.frontend.spectrum import clip_spans, power_spectra
from streamasr.training.data import align
from streamasr.training.data.corpus import Corpus
from streamasr.training.gmm import mixtures, tying
from streamasr.training.gmm.states import StateFrames, fit_states
from streamasr.training.workspace import Arrays, Table, Workspace, on_every_core, report
from streamasr.util.arrays import Floats, Ints

DIMENSIONS = 3 * CEPSTRA
_MONOPHONE_COMPONENTS = (1, 1, 1, 1, 1, 2, 2, 2, 4, 4, 4, 8, 8, 16)
_FLAT_START_CLIPS = 3000
_FLAT_START_WORDS = range(3, 20)  # short sentences, on which a uniform alignment is least wrong
_ALIGNER_STATES = 1200


class Bootstrap:
    """Trains the aligner on one corpus's clean audio, and aligns any corpus with it."""

    def __init__(self, corpus: Corpus, workspace: Workspace) -> None:
        self._corpus, self._workspace = corpus, workspace
        self.monophones = tying.monophone_tying(len(corpus.phones), align.POSITIONS)
        self.prior: Floats = workspace.stage("channel-prior", self._channel_prior)["prior"]

    def _channel_prior(self) -> Arrays:
        clips = range(0, len(self._corpus), max(1, len(self._corpus) // 500))
        spectra = (power_spectra(clip_spans(self._corpus.samples(clip))) for clip in clips)
        means = [mean_speech_cepstrum(power) for power in spectra if len(power)]
        return {"prior": np.mean(means, axis=0)}

    def cepstra(self, corpus: Corpus) -> Table:
        def of(clip: int) -> Floats:
            power = power_spectra(clip_spans(corpus.samples(clip)))
            return clip_cepstra(power, self.prior) if len(power) else np.empty((0, DIMENSIONS), "f")

        return self._table(corpus, "cepstra", of, np.float16)

    def alignments(self, corpus: Corpus) -> Table:
        """Monophones choose the pronunciations and pauses; triphones then move the boundaries."""
        rough, cepstra = self._monophone_alignments(corpus), self.cepstra(corpus)
        model = self._workspace.stage("triphones", self._train_triphones)

        def of(clip: int) -> Ints:
            if not len(rough[clip]):
                return align.UNALIGNED
            return _align(cepstra[clip], align.PhoneLattice.of_alignment(rough[clip]), model)

        alignments = self._table(corpus, "alignments", of, np.int32)
        aligned = len(alignments.filled())
        report(f"{corpus.name}: {aligned} of {len(corpus)} clips fit their text")
        return alignments

    def tie(self, alignments: Table, states: int) -> Ints:
        clips = self.aligned_clips(alignments, align.durations)
        sums = tying.context_statistics(clips, self.monophones.shape, DIMENSIONS)
        return tying.tie_states(sums, states, [(tying.LEFT, tying.RIGHT)] * align.POSITIONS, 400)

    def aligned_clips(
        self, alignments: Table, lengths: Callable[[Ints], Ints]
    ) -> Iterator[tuple[Floats, Ints, Ints]]:
        cepstra = self.cepstra(self._corpus)
        for clip in alignments.filled():
            yield cepstra[clip].astype(np.float32), alignments[clip], lengths(alignments[clip])

    def _table(
        self, corpus: Corpus, name: str, of: Callable[[int], Floats | Ints], dtype: type
    ) -> Table:
        compute = functools.partial(on_every_core, of, range(len(corpus)), name)
        return self._workspace.table(f"{corpus.name}-{name}", compute, dtype)

    def _monophone_alignments(self, corpus: Corpus) -> Table:
        model = self._workspace.stage("monophones", self._train_monophones)
        cepstra = self.cepstra(corpus)

        def of(clip: int) -> Ints:
            lattice = align.PhoneLattice.of_words(corpus.transcripts[clip])
            return _align(cepstra[clip], lattice, model)

        return self._table(corpus, "monophone-alignments", of, np.int32)

    def _train_monophones(self) -> Arrays:
        cepstra, transcripts = self.cepstra(self._corpus), self._corpus.transcripts
        clips = [int(clip) for clip in np.random.default_rng(0).permutation(len(self._corpus))]
        clips.sort(key=lambda clip: len(transcripts[clip]) not in _FLAT_START_WORDS)
        clips = [clip for clip in clips if transcripts[clip]][:_FLAT_START_CLIPS]
        lattices = {clip: align.PhoneLattice.of_words(transcripts[clip]) for clip in clips}
        alignments = [align.align_evenly(len(cepstra[clip]), transcripts[clip]) for clip in clips]
        model: Arrays = {}

        def realign(clip: int) -> Ints:
            return _align(cepstra[clip], lattices[clip], model)

        for iteration, components in enumerate(_MONOPHONE_COMPONENTS, 1):
            if model:
                alignments = list(on_every_core(realign, clips, "aligning"))
            model = self._fit(clips, alignments, self.monophones, components)
            report(f"monophones: iteration {iteration} of {len(_MONOPHONE_COMPONENTS)}")
        return model

    def _train_triphones(self) -> Arrays:
        alignments = self._monophone_alignments(self._corpus)
        clips = range(len(alignments))
        tied = self.tie(alignments, _ALIGNER_STATES)
        return self._fit(clips, [alignments[clip] for clip in clips], tied, 8)

    def _fit(
        self, clips: Sequence[int], alignments: Sequence[Ints], tied: Ints, components: int
    ) -> Arrays:
        cepstra = self.cepstra(self._corpus)
        labels = np.full(len(cepstra.rows), -1, np.int32)
        for clip, alignment in zip(clips, alignments, strict=True):
            states = align.frame_states(alignment, tied)
            labels[cepstra.offsets[clip] :][: len(states)] = states
        if labels.max(initial=-1) < 0:
            raise ManifestError("no recording fits its text: check the `text` column")
        frames = StateFrames(cepstra, labels, int(tied.max()) + 1, most=4000)
        gaussians, first_component = mixtures.pack(fit_states(frames, components, DIMENSIONS))
        return {"tied": tied, "rows": gaussians.rows(), "first_component": first_component}


def _align(cepstra: Floats, lattice: align.PhoneLattice, model: Arrays) -> Ints:
    features = cepstra.astype(np.float32)
    return align.align(features, lattice, model["tied"], model["rows"], model["first_component"])
