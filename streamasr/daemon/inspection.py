"""Answers the requests that look at grammars and change nothing."""

from collections.abc import Sequence

from streamasr.engine.recognizer import Recognizer, loaded_grammars
from streamasr.errors import GrammarError
from streamasr.language.parsing import parse_text
from streamasr.protocol.messages import Message


def grammar_source(recognizer: Recognizer, names: Sequence[str]) -> Message:
    """Of the first of `names`, or else of the active grammars."""
    loaded = loaded_grammars(recognizer, names)[0]
    return {"grammar": loaded.name, "language": loaded.language, **loaded.source}


def meaning_of_text(recognizer: Recognizer, names: Sequence[str], text: str) -> Message:
    """By the grammar that matches with the least skipped; of equals, the first."""
    replies, errors = [], []
    for loaded in loaded_grammars(recognizer, names):
        try:
            replies.append({"grammar": loaded.name} | parse_text(loaded.grammar, text).to_dict())
        except GrammarError as error:  # the text may be in another grammar's language
            errors.append(error)
    if not replies:
        raise errors[0]
    return min(replies, key=_rank)


def _rank(reply: Message) -> tuple[bool, int]:
    skipped = sum(len(run["text"]) for run in reply["skipped"])
    return not reply["matched"], skipped if reply["matched"] else 0
