"""The rescorer that estimates an utterance's style, and decodes it again in that style."""

import dataclasses
import functools
import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.style import StyleModel
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import Variants
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.mrhmm_model import MrHmmModel, MrHmmScorers
from streamasr.acoustic.noise.site import NoiseModelSet
from streamasr.combine.interface import NBest, UtteranceContext
from streamasr.combine.rescorers.adapted_decoder import AdaptedDecoder, StyleAdapter
from streamasr.config import Config
from streamasr.frontend.pitch import REGRESSORS
from streamasr.search.alignment import Alignment, chain_graph
from streamasr.search.graph.builder import GraphBuilder
from streamasr.search.graph.state_graph import GraphCompiler
from streamasr.search.hypothesis import Hypothesis


@dataclass(frozen=True)
class _Speaker:
    profile: str | None
    styles: Mapping[str, StyleModel]  # by stream
    decodes_again: bool


class StyleRescorer:
    """Ijima and others, §2.4, steps 6 to 8: the bank's own search was the first pass."""

    def __init__(
        self, variants: Mapping[str, Collection[Variants]], folder: ModelFolder, config: Config
    ) -> None:
        """`variants` has those of the bank's decoders, by stream."""
        self._variants, self._folder, self._config = variants, folder, config
        self._selecting = threading.Lock()
        self._densities: dict[str, MrHmm] = {}
        self._scorers: dict[str, MrHmmScorers] = {}
        mode = config.speaking_style
        # A model without style axes still runs with a config that only reports them.
        axes = {
            stream: style_store.read_axes(folder, stream)
            for stream in variants
            if mode == "adapt" or (mode == "report" and style_store.has_axes(folder, stream))
        }
        self._unenrolled = self._speaker = self._loaded(_Speaker(None, axes, mode == "adapt"))
        if config.profile:
            self.select(config.profile)

    @property
    def profile(self) -> str | None:
        return self._speaker.profile

    def select(self, path: str | Path | None) -> None:
        """An utterance that ends from now on has this profile. A fault changes nothing."""
        with self._selecting:
            if path is None:
                self._speaker = self._unenrolled
            else:
                styles = style_store.read_speaker(Path(path), self._folder, self._variants)
                self._speaker = self._loaded(_Speaker(Path(path).stem, styles, True))

    def _loaded(self, speaker: _Speaker) -> _Speaker:
        for stream in speaker.styles.keys() - self._densities.keys():
            classes = style_store.read_classes(self._folder, stream)
            self._densities[stream] = classes or self._folder.hmm(stream)
        for stream in speaker.styles.keys() - self._scorers.keys() if speaker.decodes_again else ():
            model = MrHmmModel(self._folder, stream, self._config)
            scorers = model.load_scorers(self._variants[stream])
            self._warm_up(scorers)
            self._scorers[stream] = scorers
        return speaker

    def _warm_up(self, scorers: MrHmmScorers) -> None:
        """Load the search's kernels into this process, so that no speaker waits for them."""
        noise = NoiseModelSet(self._folder, self._config.site).default_weights
        phones = self._folder.description.phones
        words = chain_graph([((phones[-1],),)])
        for variants in scorers.hmms:
            scorer = scorers(variants, noise)
            builder = GraphBuilder(GraphCompiler(scorer.topology, filler_cost=1.0), phones)
            blocks = np.zeros((2, 4, scorer.feature_dimension + REGRESSORS), np.float32)
            decoder = AdaptedDecoder(scorer, builder)
            decoder.decode(builder.compile(words), blocks, self._config).align(words, 2)

    def _adapter(self, context: UtteranceContext) -> StyleAdapter:
        stream, variants, scorers = context.stream, context.variants, self._scorers[context.stream]
        return StyleAdapter(
            scorers.hmms[variants],
            self._densities[stream] if stream == style_store.DISCRIMINATIVE else None,
            AdaptedDecoder(scorers(variants, context.noise), context.builder),
            functools.partial(scorers.with_hmm, variants, context.noise),
        )

    def __call__(self, context: UtteranceContext, nbest: NBest) -> NBest:
        speaker = self._speaker
        if (style := speaker.styles.get(context.stream)) is None:
            return nbest
        adapter = self._adapter(context) if speaker.decodes_again else None
        density = adapter.density if adapter else self._densities[context.stream]
        vector = style.space.centre
        if nbest.hypotheses and (alignment := nbest.align(nbest.hypotheses[0])):
            vector = style.estimate(density, context.frames, alignment.state)
        if adapter:
            nbest = self._decoded_again(adapter.styled(style, vector), context, nbest)
        fields: dict[str, object] = {"profile": speaker.profile}
        if len(style.space.names) > 1:
            coordinates = dict(zip(style.space.axes, vector.round(3).tolist(), strict=True))
            fields |= {"style": style.space.nearest(vector), "style_vector": coordinates}
        return dataclasses.replace(nbest, fields={**nbest.fields, **fields})

    def _decoded_again(
        self, styled: AdaptedDecoder, context: UtteranceContext, nbest: NBest
    ) -> NBest:
        decoder = styled.decode(context.graph, context.frames, self._config)
        prons, blocks = context.grammar.graph.pronunciations, len(context.frames)

        @functools.cache
        def align(hypothesis: Hypothesis) -> Alignment | None:
            return decoder.align(chain_graph([prons[word] for word in hypothesis.words]), blocks)

        if hypotheses := decoder.hypotheses(blocks):
            return dataclasses.replace(nbest, hypotheses=hypotheses, align=align)
        return nbest
