"""Parses a request for a catalog's items, from spoken or typed words."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from streamasr.language.catalog.drafts import Draft
from streamasr.language.catalog.grouping import Grouper
from streamasr.language.catalog.items import read_items
from streamasr.language.catalog.mentions import Mention, MentionReader
from streamasr.language.catalog.phrases import Form, PhraseIndex
from streamasr.language.catalog.schema import Catalog
from streamasr.language.catalog.tokens import Token, Tokeniser
from streamasr.language.grammar.grammar import RuleGrammar
from streamasr.language.grammar.semantics import Meaning, TagNode, joined
from streamasr.language.languages import Language
from streamasr.language.limits import MAX_SENTENCE_WORDS
from streamasr.language.request_words import RequestWords, Role

_LONGEST_MARKER = 6  # words or letters
_SPARE_UNKNOWN = 3  # words, beyond one for each phrase; more make it talk and no request
_CACHED = 512
_LAST_TOKENS = 4
_LINKS = (Role.WITH, Role.AND, Role.ARTICLE, Role.AMOUNT, Role.PORTION, Role.NEGATION)
_BEFORE_PHRASE = (Role.DEFINITE, Role.HESITATION, Role.DESCRIPTOR)
_REQUESTING = (Role.VERB, Role.NEGATION, Role.REMOVE, Role.CHANGE, Role.ASK)
# A speaker who stops after one of these has more to say.
_UNFINISHED = frozenset(
    {
        *(Role.ARTICLE, Role.DEFINITE, Role.AND, Role.OR, Role.BUT, Role.WITH, Role.OF, Role.INTO),
        *(Role.HESITATION, Role.CORRECTION, Role.NEGATION, Role.AMOUNT, Role.PORTION, Role.CHANGE),
        *(Role.OPENING, Role.VERB, Role.INSTEAD_OF, Role.REMOVE),
    }
)


class Parse(NamedTuple):
    meaning: Meaning  # it has no items if the words are no request
    content: tuple[tuple[int, ...], ...]  # for each item, the places of the words that make it
    unknown: float  # words
    doubts: int  # restarts, stray options, short forms and disagreements of number
    has_request_verb: bool
    phrase_words: tuple[int, ...]  # the places of all the catalog's phrases
    is_unfinished: bool  # its last word needs another
    ends_in_request: bool  # its last few words may be part of one


class RequestParser:
    """Thread-safe."""

    def __init__(
        self,
        catalog: Catalog,
        index: PhraseIndex,
        language: Language,
        words: RequestWords,
        rules: Mapping[str, RuleGrammar],
    ) -> None:
        self._language, self._words = language, words
        self.tokeniser = Tokeniser(catalog, index, words, rules)
        self.grouper = Grouper(catalog, words)
        self._markers = set().union(*self.grouper.markers.values())
        self.parse = functools.lru_cache(_CACHED)(self._parse)

    def _parse(self, spoken: tuple[str, ...]) -> Parse:
        words = list(spoken) if len(spoken) <= MAX_SENTENCE_WORDS else []
        tokens = self.tokeniser.tokens(words)
        reading = MentionReader(words, self.tokeniser, self._words).read(tokens)
        phrases = [mention for mention in reading.mentions if mention.phrase]
        for mention in phrases if self._markers else ():
            mention.marker = self._marker(mention, words)
        read = read_items(self.grouper.groups(reading.mentions), reading.is_retracted, self.grouper)
        pieces = sum(token.after - token.first for token in tokens if token.is_unknown)
        unknown = pieces / self._words.pieces_a_word
        drafts = read.all if unknown <= _SPARE_UNKNOWN + len(phrases) else []
        skipped = [*read.skipped, *((token.first, token.after) for token in reading.descriptors)]
        shown = [self._language.shown(word) for word in spoken]
        meaning = Meaning(
            text=joined(shown, self._language.separator),
            words=tuple((word, place, place + 1) for place, word in enumerate(shown)),
            intent=drafts[0].action if drafts else None,
            slots={},
            values={},
            tags=tuple(self._tag(draft, shown) for draft in drafts),
            items=tuple(draft.item() for draft in drafts),
            skipped=_merged(skipped),
        )
        is_unfinished = self._is_unfinished(tokens)
        short = sum(each.phrase is not None and each.phrase.form == Form.SHORT for each in phrases)
        return Parse(
            meaning,
            tuple(map(_content, drafts)),
            unknown,
            read.doubts
            + short
            + len(reading.descriptors)
            + self._loose_links(tokens, words)
            + sum(map(_disagrees, drafts)),
            reading.has_request_verb,
            tuple(place for each in phrases for place in range(each.first, each.after)),
            is_unfinished,
            any(token.phrase or token.role in _REQUESTING for token in tokens[-_LAST_TOKENS:]),
        )

    def _marker(self, mention: Mention, words: Sequence[str]) -> str | None:
        """The longest word beside a phrase that one of its slots is marked by."""
        key, cues = self._words.key, self.tokeniser.cues
        if self._words.is_head_final:
            near = [key(word) for word in words[mention.after :][:_LONGEST_MARKER]]
            while near[:1] and (cue := cues.get(near[0])) and cue.role is Role.GENERIC:
                near.pop(0)
            found = ["".join(near[:size]) for size in range(len(near), 0, -1)]
        else:
            near = [key(word) for word in words[: mention.first][-_LONGEST_MARKER:]]
            while (
                near
                and (cue := cues.get(near[-1]))
                and cue.role in (Role.DEFINITE, Role.HESITATION, Role.ARTICLE)
            ):
                near.pop()
            found = ["".join(near[first:]) for first in range(len(near))]
        return next(
            (m for m in found if m in self._markers and self.grouper.takes_marker(mention, m)), None
        )

    def _loose_links(self, tokens: Sequence[Token], words: Sequence[str]) -> int:
        """Stray generic words, and links such as "with" that lead nowhere: signs of mishearing."""
        count = sum(token.role is Role.GENERIC for token in tokens)
        for k, token in enumerate(tokens):
            if token.role in _LINKS and token.cue and not (token.cue.follows or self._words.split):
                rest = itertools.dropwhile(
                    lambda each: each.role in _BEFORE_PHRASE, tokens[k + 1 :]
                )
                following = next(rest, None)
                is_filler = following is not None and following.role in (Role.FILLER, Role.ONTO)
                count += following is None or (
                    is_filler and words[following.first] not in self._words.after_links
                )
        return count

    def _is_unfinished(self, tokens: Sequence[Token]) -> bool:
        cue = tokens[-1].cue if tokens else None
        return cue is not None and cue.role in _UNFINISHED and not cue.follows

    def _tag(self, draft: Draft, shown: Sequence[str]) -> TagNode:
        def node(name: str, value: object, first: int, after: int, *inner: TagNode) -> TagNode:
            text = joined(shown[first:after], self._language.separator)
            return TagNode(name, text if value is None else value, text, first, after, inner)

        inner = sorted(
            (
                node(fill.slot.name, fill.value, fill.mention.first, fill.mention.after)
                for fill in draft.fills
                if fill.slot.name and not fill.is_refused
            ),
            key=lambda tag: tag.first,
        )
        first = min(mention.start for mention in draft.mentions)
        after = max(mention.after for mention in draft.mentions)
        return node(draft.item().kind or "item", None, first, after, *inner)


def _disagrees(draft: Draft) -> bool:
    """Whether a count above one has a singular noun, as when "to" was taken for "two"."""
    plurals = {fill.mention.is_plural for fill in draft.fills if fill.slot.is_head}
    return (draft.count or 1) > 1 and plurals == {False}


def _content(draft: Draft) -> tuple[int, ...]:
    mentions = [fill.mention for each in (draft, draft.target) if each for fill in each.fills]
    mentions += [each for each in draft.mentions if each.is_count and not each.is_article]
    return tuple(sorted({k for each in mentions for k in range(each.start, each.after)}))


def _merged(spans: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    places = sorted({place for first, after in spans for place in range(first, after)})
    runs = ([*run] for _, run in itertools.groupby(enumerate(places), lambda p: p[1] - p[0]))
    return tuple((run[0][1], run[-1][1] + 1) for run in runs)
