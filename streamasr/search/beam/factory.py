"""A compiled graph with its scratch space, from which any number of searches start."""

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.config import Config
from streamasr.search.beam import kernels, tree_kernels
from streamasr.search.beam.beam import Beam
from streamasr.search.beam.tree_beam import TreeBeam, tree_settings
from streamasr.search.graph.builder import Graph
from streamasr.search.graph.lexical_tree import TreeGraph

Search = Beam | TreeBeam


class SearchFactory:
    """They share the scratch space, so only one of them may advance at a time."""

    def __init__(self, graph: Graph, config: Config) -> None:
        self._graph, self._config = graph, config
        if isinstance(graph, TreeGraph):
            self._scratch = kernels.scratch_for(graph.states, 0)
            self._tree_scratch = tree_kernels.scratch_for(
                graph.states, tree_settings(graph, config).max_active
            )
        else:
            self._scratch = kernels.scratch_for(graph, 1 + config.search.alternatives)

    def start(self) -> Search:
        if isinstance(self._graph, TreeGraph):
            return TreeBeam(self._graph, self._tree_scratch, self._scratch, self._config)
        return Beam(self._graph, self._scratch, self._config.search)

    def warm_up(self) -> None:
        """Free text has kernels of its own, which are loaded only for a graph that needs them."""
        if isinstance(self._graph, TreeGraph):
            search, pdfs = self.start(), self._graph.states.pdf_id.max() + 1
            scores = np.zeros((1, 20, pdfs), np.float32)
            scores[..., [SILENCE, -1]] = -10
            search.mark_needed(1, np.zeros(pdfs, bool))
            search.hypotheses(search.advance(scores)[0][1])
