"""Builds, while nobody waits, what the first result of a newly active grammar would wait for."""

import contextlib

from streamasr.engine.recognizer import Recognizer, loaded_grammars, prepare_grammar
from streamasr.errors import GrammarError
from streamasr.events import Event, Status


class GrammarPreparer:
    """An event listener, and so on a thread of its own."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._recognizer, self._prepared = recognizer, set[tuple[str, int]]()

    def __call__(self, event: Event) -> None:
        if not isinstance(event, Status):
            return
        active = {(each.language, each.key): each for each in loaded_grammars(self._recognizer, ())}
        fresh, self._prepared = active.keys() - self._prepared, set(active)
        for key in fresh:
            with contextlib.suppress(GrammarError):  # the result that needs it reports that
                prepare_grammar(self._recognizer, active[key])
