"""What the earlier utterances of a stream mean for the next one."""

from streamasr.combine.acceptance import rejection_reason
from streamasr.combine.result import RecognitionResult

CONTEXT_BLOCKS = 50  # of rejected speech that are looked at again, with the utterance after it
_SAME_BREATH_BLOCKS = 12  # from the end of rejected speech to the start of the next search
_TRAILING_BLOCKS = 5  # by which the search may end a phrase later than the spotter


class UtteranceHistory:
    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._accepted: RecognitionResult | None = None
        self._rejected_until = self._wake_end = -CONTEXT_BLOCKS
        self.was_cut_off = False  # whether the last utterance was ended while its speech went on
        self.floor = 0  # the speech before this block is accounted for

    def rejection_reason(
        self, result: RecognitionResult | None, rule: str, sensitivity: float | None
    ) -> str | None:
        """`sensitivity` is the grammar's own, if it has one."""
        threshold = self._threshold if sensitivity is None else 1 - sensitivity
        return rejection_reason(result, rule, self._accepted, threshold)

    def is_accounted_for(self, end: int) -> bool:
        """Whether speech that ends at this block held nothing after a wake phrase."""
        return end <= self._wake_end + _TRAILING_BLOCKS

    def add(
        self, result: RecognitionResult | None, rejection: str | None, rule: str, end: int
    ) -> None:
        self.was_cut_off = rule in ("chatter", "max_utterance")
        if rejection in (None, "repeated"):
            self._accepted, self.floor = result, max(self.floor, end)
        else:
            self._rejected_until = end

    def add_wake_phrase(self, end: int) -> None:
        self._wake_end, self.floor = end, max(self.floor, end)

    def context_start(self, search_start: int) -> int:
        """The tail of a rejected sentence is not a request, so such speech is kept in view."""
        if self._rejected_until < max(self.floor + 1, search_start - _SAME_BREATH_BLOCKS):
            return search_start
        return min(search_start, max(self.floor, search_start - CONTEXT_BLOCKS))
