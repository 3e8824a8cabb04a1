"""Reads the cues between a sentence's phrases: negation and its scope, amounts and actions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from streamasr.language.catalog.phrases import Phrase
from streamasr.language.catalog.tokens import Token, Tokeniser
from streamasr.language.request_words import Cue, RequestWords, Role

ADD, REMOVE, CHANGE, ASK = "add", "remove", "change", "ask"
OLD = "old"  # what a change replaces
IGNORED = "ignored"  # what a refused action governs, as in "don't cancel the latte"
_ACTIONS = {Role.REMOVE: REMOVE, Role.CHANGE: CHANGE, Role.ASK: ASK, Role.INSTEAD_OF: OLD}
_CLAUSE_EDGES = frozenset({Role.OPENING, Role.VERB, Role.CORRECTION, Role.BUT, *_ACTIONS})
_SILENT = (Role.FILLER, Role.HESITATION, Role.GENERIC)


@dataclass(eq=False)
class Mention:
    """A phrase, a count, a pronoun or an unknown thing, with what the cues around it say."""

    first: int
    after: int
    start: int  # of the negation or amount that governs it
    phrase: Phrase | None = None
    count: int | None = None
    is_article: bool = False
    is_pronoun: bool = False
    may_be_head: bool = False
    may_be_many: bool = False
    is_plural: bool | None = None  # None in a language that does not show it
    links: set[Role] = field(default_factory=set)  # the cues since the mention before
    action: str = ADD
    is_negated: bool = False
    amount: str | None = None
    marker: str | None = None

    @property
    def is_unknown(self) -> bool:
        return self.phrase is None and self.count is None and not self.is_pronoun

    @property
    def is_ambiguous(self) -> bool:
        return self.phrase is not None and self.phrase.is_ambiguous

    @property
    def is_count(self) -> bool:
        return self.count is not None and self.marker is None


@dataclass
class Reading:
    mentions: list[Mention]
    descriptors: list[Token]
    is_retracted: bool  # the sentence ends by taking back its last item
    has_request_verb: bool


class MentionReader:
    """Reads one sentence."""

    def __init__(self, words: Sequence[str], tokeniser: Tokeniser, language: RequestWords) -> None:
        self._words, self._tokeniser, self._language = words, tokeniser, language
        self._mentions: list[Mention] = []
        self._descriptors: list[Token] = []
        self._links: set[Role] = set()
        self._action, self._acted = ADD, False  # whether a mention has had the action yet
        self._negation: Token | None = None  # that no mention has had yet
        self._amount: Token | None = None
        self._closed = 0  # no cue that follows can reach the mentions before this one

    def read(self, tokens: Sequence[Token]) -> Reading:
        tokens = [token for token in tokens if token.role is not Role.HESITATION]
        for k, token in enumerate(tokens):
            if token.cue is None or token.role in (Role.COUNT, Role.ARTICLE, Role.PRONOUN):
                self._mention(token, tokens[k + 1 :])
            elif token.cue.follows:
                self._following_cue(token, token.cue)
            elif token.role is Role.OFF and k and tokens[k - 1].phrase:
                self._apply_to_clause(REMOVE)
                self._links.add(Role.ONTO)
            elif token.role not in _SILENT:
                self._cue(token, token.cue, tokens[k + 1 :])
        self._negate_lists()
        links = self._links
        is_retracted = Role.RETRACTION in links or {Role.CORRECTION, Role.NO} <= links
        has_verb = any(token.role in (Role.VERB, Role.MAKE, *_ACTIONS) for token in tokens)
        return Reading(self._mentions, self._descriptors, is_retracted, has_verb)

    def _cue(self, token: Token, cue: Cue, rest: Sequence[Token]) -> None:
        role, ahead = cue.role, [each.role for each in rest[:2]]
        if role is Role.MAKE:
            is_change = ahead[:1] == [Role.DEFINITE] or ahead in (
                [Role.COUNT, Role.PART],
                [Role.COUNT, Role.ARTICLE],
            )
            role = Role.CHANGE if is_change else Role.VERB
        is_refused = self._negation is not None and self._negation.role is Role.NEGATION
        match role:
            case Role.DESCRIPTOR:
                self._describe(token, cue)
                return
            case Role.AMOUNT:
                self._amount = token
                return
            case Role.NO if self._language.is_head_final:
                role = Role.CORRECTION
            case Role.NO | Role.NEGATION:
                self._negation = token
            case Role.VERB if is_refused:
                self._negation = None
                self._begin(REMOVE)
            case Role.WITH | Role.VERB if self._acted and (
                role is Role.VERB or Role.AND in self._links
            ):
                self._begin(ADD)
            case Role.OPENING | Role.BUT | Role.AND | Role.CORRECTION | Role.RETRACTION | Role.ALSO:
                self._end_scope(role, token, rest)
            case Role.REMOVE | Role.CHANGE | Role.ASK | Role.INSTEAD_OF:
                self._negation = None
                self._begin(IGNORED if is_refused and role is not Role.ASK else _ACTIONS[role])
        self._links.add(role)

    def _describe(self, token: Token, cue: Cue) -> None:
        """One that describes nothing, as in "no sweet", is a thing that is not on the menu."""
        if cue.value and (self._negation or self._links & {Role.WITH, Role.AND}):
            self._mention(Token(token.first, token.after), ())
        else:
            self._descriptors.append(token)

    def _end_scope(self, role: Role, token: Token, rest: Sequence[Token]) -> None:
        if self._negation and self._negation.role is Role.NO and role is Role.OPENING:
            self._links.add(Role.CORRECTION)
        self._negation = self._amount = None
        if role is Role.ALSO:
            self._links.discard(Role.CORRECTION)
        is_new_clause = role is not Role.AND and self._action != CHANGE
        if (self._acted and (is_new_clause or role is Role.OPENING)) or role is Role.ALSO:
            self._begin(ADD)
        follows_all = token.first and self._words[token.first - 1] in self._language.everything
        if role is Role.BUT and follows_all and rest and rest[0].cue is None:
            self._negation = Token(token.first, token.after, cue=Cue(Role.NEGATION))

    def _begin(self, action: str) -> None:
        self._action, self._acted = action, False

    def _mention(self, token: Token, rest: Sequence[Token]) -> None:
        last = self._mentions[-1] if self._mentions else None
        mention = Mention(
            token.first,
            token.after,
            token.first,
            token.phrase,
            may_be_head=self._tokeniser.may_be_head(token.phrase),
            may_be_many=self._tokeniser.may_be_many(token.phrase),
            links=self._links,
        )
        if mention.may_be_head:
            plurals = {self._language.is_plural(w) for w in self._words[token.first : token.after]}
            mention.is_plural = True in plurals or plurals.pop()
        self._links = set()
        if token.cue and self._is_pronoun(token, mention, rest):
            mention.is_pronoun = True
        elif token.cue:
            mention.count, mention.is_article = (
                int(token.cue.value or 1),
                token.role is Role.ARTICLE,
            )
        self._govern(mention, last)
        if last and self._acted and self._ends_action(last, mention):
            self._begin(ADD)
        mention.action = self._action
        self._acted |= not mention.is_count
        self._mentions.append(mention)

    def _is_pronoun(self, token: Token, mention: Mention, rest: Sequence[Token]) -> bool:
        """As in "a small one"."""
        if token.role is Role.PRONOUN:
            return True
        before = self._mentions[-2:]
        if self._words[token.first : token.after] != ["one"] or mention.links or not before:
            return False
        is_determined = before[0].is_article or Role.DEFINITE in before[-1].links
        is_option = before[-1].phrase is not None and not before[-1].may_be_head
        return is_determined and is_option and not (rest and rest[0].cue is None)

    def _govern(self, mention: Mention, last: Mention | None) -> None:
        """Give it the negation and the amount before it, or go on with an earlier negation."""
        negation = self._negation
        is_answer = negation is not None and negation.role is Role.NO
        if is_answer and (
            mention.count or Role.DEFINITE in mention.links or self._is_repair(last, mention)
        ):
            if last is None and mention.links == {Role.NO}:
                self._begin(CHANGE)  # "no, a small latte" corrects the sentence before
            mention.links.add(Role.CORRECTION)
            negation = self._negation = None
        if mention.count is not None and negation is None:
            return
        mention.is_negated = negation is not None or (
            last is not None and self._is_in_scope(last, mention)
        )
        mention.start = min(each.first for each in (negation, self._amount, mention) if each)
        if mention.count is None:
            if self._amount and self._amount.cue:
                mention.amount = str(self._amount.cue.value)
            self._negation = self._amount = None

    def _is_repair(self, last: Mention | None, mention: Mention) -> bool:
        """As in "a large, no, small latte"."""
        is_single = not mention.may_be_many and mention.links == {Role.NO}
        return is_single and last is not None and not last.is_negated and _share_list(last, mention)

    def _is_in_scope(self, last: Mention, mention: Mention) -> bool:
        if not last.is_negated or self._amount or self._language.is_head_final:
            return False
        if mention.links - {Role.AND, Role.OR, Role.DEFINITE}:
            return False
        is_alike = _share_list(last, mention) or last.is_unknown or mention.is_unknown
        return Role.OR in mention.links or (
            is_alike and (mention.may_be_many or mention.is_unknown)
        )

    def _ends_action(self, last: Mention, mention: Mention) -> bool:
        is_joined = Role.AND in mention.links and Role.DEFINITE not in mention.links
        if self._action in (CHANGE, OLD):
            return is_joined and (mention.is_count or mention.may_be_head)
        if self._action == REMOVE:
            is_counted = any(each.is_count and each.action == REMOVE for each in self._mentions)
            is_next_item = mention.is_count or (
                mention.phrase is not None and not mention.may_be_many and not mention.may_be_head
            )
            follows_option = (
                last.may_be_many and not last.may_be_head and Role.OR not in mention.links
            )
            return (
                bool(mention.amount)
                or (is_joined and mention.is_count and not is_counted)
                or (follows_option and is_next_item and not mention.links & {Role.ONTO})
            )
        return False

    def _following_cue(self, token: Token, cue: Cue) -> None:
        open_mentions = self._mentions[self._closed :]
        if not open_mentions:
            if cue.role in _ACTIONS and self._mentions and cue.role is not Role.INSTEAD_OF:
                self._closed = 0
                self._apply_to_clause(_ACTIONS[cue.role])
            return
        last = open_mentions[-1]
        match cue.role:
            case Role.NEGATION if (last.may_be_head and not last.may_be_many) or last.is_count:
                self._apply_to_clause(REMOVE)
            case Role.NEGATION | Role.AMOUNT | Role.WITH:
                for mention in self._coordinated(open_mentions):
                    mention.is_negated |= cue.role is Role.NEGATION
                    mention.amount = str(cue.value) if cue.value else mention.amount
                    mention.links.add(Role.MODIFIER)
                last.after = token.after if last.is_unknown else last.after
                self._links = set()
            case Role.PORTION:
                last.links.add(Role.PORTION)
            case Role.ALSO:
                for mention in self._clause():
                    mention.links.discard(Role.CORRECTION)
                    mention.action = (
                        ADD if mention.action == CHANGE and mention.may_be_head else mention.action
                    )
                self._links.add(Role.AND)
            case Role.VERB:
                self._closed = len(self._mentions)
                self._links.add(Role.VERB)
                self._begin(ADD)
            case Role.INSTEAD_OF:
                self._apply_to_clause(OLD)
                self._begin(CHANGE)
            case _:
                self._apply_to_clause(_ACTIONS[cue.role])

    def _coordinated(self, mentions: Sequence[Mention]) -> list[Mention]:
        """The last mention, and the options that "and" joins to it."""
        found = [mentions[-1]]
        for mention in mentions[-2::-1]:
            is_option = mention.may_be_many or mention.is_unknown
            if Role.AND not in found[-1].links or Role.MODIFIER in mention.links or not is_option:
                break
            found.append(mention)
        return found

    def _clause(self) -> list[Mention]:
        mentions = self._mentions[self._closed :]
        starts = [
            k
            for k, mention in enumerate(mentions)
            if mention.links & _CLAUSE_EDGES
            or (Role.AND in mention.links and k and mentions[k - 1].is_count)
        ]
        return mentions[max(starts, default=0) :]

    def _apply_to_clause(self, action: str) -> None:
        for mention in self._clause():
            mention.action = action
        self._closed = len(self._mentions)
        self._links = {Role.VERB}
        self._begin(ADD)

    def _negate_lists(self) -> None:
        """In "no rice beans or cheese", the "or" shows that the negation covers them all."""
        run: list[Mention] = []
        for mention in self._mentions:
            if run and mention.links == {Role.OR} and mention.count is None:
                for each in (*run, mention):
                    each.is_negated = True
            if mention.is_negated and not self._language.is_head_final:
                run = [mention]
            else:
                run = [*run, mention] if run and mention.may_be_many and not mention.links else []


def _share_list(one: Mention, other: Mention) -> bool:
    return bool(
        one.phrase and other.phrase and one.phrase.values.keys() & other.phrase.values.keys()
    )
