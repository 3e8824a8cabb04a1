"""When an utterance is over. The best path decides, and a complete sentence ends soonest."""

from collections.abc import Callable
from typing import NamedTuple

from streamasr.combine.skipped.attribution import PAUSE_SECONDS
from streamasr.config import EndpointConfig
from streamasr.config.fields import AdaptiveWait
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.search.graph.phone_graph import Completeness
from streamasr.search.hypothesis import NextSentence, PartialHypothesis

_CHATTER_AFTER = 1.2  # seconds of other speech after a whole sentence
_CHATTER_ALONE = 4.0  # and with no sentence at all
_WORDS_OF_NEXT = 3
_HYPERARTICULATED_FACTOR = 1.5  # someone who pauses inside words pauses longer between them too
# The front end has already seen this much past each frame, so it counts towards a wait. If that
# audio is quiet, all of it counts, with the half of an analysis window that follows it.
_CREDITED_LOOK_AHEAD, _HALF_WINDOW = 0.08, 0.02


class Manner(NamedTuple):
    is_dictation: bool = False
    is_hyperarticulated: bool = False
    is_request: bool = False  # for a catalog
    waits: EndpointConfig | None = None  # the grammar's own
    has_geminates: bool = False  # their closures can be as long as the shortest wait
    is_quiet_ahead: bool = False  # in the audio that the search has not reached
    has_finished: Callable[[PartialHypothesis], bool] | None = None  # estimates it, in a pause


def as_request(best: PartialHypothesis, catalog: CatalogGrammar) -> PartialHypothesis:
    """A catalog's graph takes any words, so the parser says how much of a request they are."""
    if not best.words:
        return best
    parse = catalog.parse(best.words)
    if parse.is_unfinished or (
        best.completeness == Completeness.INCOMPLETE and parse.meaning.items
    ):
        return best._replace(completeness=Completeness.INCOMPLETE)
    is_talk = not parse.meaning.items and not parse.ends_in_request
    return best._replace(completeness=Completeness.NOTHING if is_talk else Completeness.EXTENDABLE)


class Endpointer:
    def __init__(self, config: EndpointConfig, frame_seconds: float, look_ahead: float) -> None:
        self._config, self._frame_seconds = config, frame_seconds
        self._credit = min(look_ahead, _CREDITED_LOOK_AHEAD) + 1e-6
        self._full_credit = look_ahead + _HALF_WINDOW + 1e-6

    def rule(self, best: PartialHypothesis, frames: int, held: bool, manner: Manner) -> str | None:
        """The rule that fires after `frames` frames, if any. While `held`, only the cap can."""
        config = manner.waits or self._config
        since_onset = (frames - best.onset) * self._frame_seconds if best.onset >= 0 else 0.0
        if since_onset >= config.max_utterance:
            return "max_utterance"
        if held:
            return None
        if (following := best.next_sentence) and self._is_convincing(following):
            return "next_request"
        completeness = Completeness(best.completeness)
        name, wait = {
            Completeness.NOTHING: ("no_match", config.extendable),
            Completeness.INCOMPLETE: ("incomplete", config.incomplete),
            Completeness.EXTENDABLE: ("extendable", config.extendable),
            Completeness.COMPLETE: ("complete", config.complete),
        }[completeness]
        is_extendable = completeness == Completeness.EXTENDABLE
        if manner.is_hyperarticulated and (
            is_extendable or completeness == Completeness.INCOMPLETE
        ):
            wait *= _HYPERARTICULATED_FACTOR
        if manner.is_dictation and is_extendable and since_onset > config.max_utterance / 2:
            wait = min(wait, config.complete)  # a short pause is better than a cut word
        credit = self._full_credit if manner.is_quiet_ahead else self._credit
        if best.silence and best.silence * self._frame_seconds + credit >= wait:
            return name
        may_end_early = isinstance(wait, AdaptiveWait) and is_extendable and not following
        if may_end_early and best.silence and manner.has_finished and manner.has_finished(best):
            return name
        if completeness == Completeness.NOTHING:
            return "chatter" if since_onset >= _CHATTER_ALONE else None
        since_word = (frames - best.word_end) * self._frame_seconds if best.word_end >= 0 else 0.0
        return "chatter" if since_word >= max(wait, _CHATTER_AFTER) else None

    def _is_convincing(self, following: NextSentence) -> bool:
        """Whether the result of a sentence need not wait for the one after it to end."""
        pause = (following.start - following.previous_end) * self._frame_seconds
        is_under_way = pause >= PAUSE_SECONDS and len(following.words) >= _WORDS_OF_NEXT
        return is_under_way or following.is_followed
