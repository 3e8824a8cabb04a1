"""Turns a sentence's groups into items: adding, removing, changing and correcting."""

import itertools
from collections.abc import Sequence

from streamasr.language.catalog.drafts import Draft, Drafts, Fill
from streamasr.language.catalog.fragments import FragmentReader
from streamasr.language.catalog.grouping import Group, Grouper, refers_back, value_of
from streamasr.language.catalog.mentions import ADD, ASK, CHANGE, IGNORED, OLD, REMOVE, Mention
from streamasr.language.catalog.schema import Kind
from streamasr.language.request_words import Role


def read_items(groups: Sequence[Group], is_retracted: bool, grouper: Grouper) -> Drafts:
    """`is_retracted` says that the sentence ends by taking back its last item."""
    reader, pending = _ItemReader(grouper), list(groups)
    while pending:
        group = pending.pop(0)
        if pending and reader.take_pair(group, pending[0]):
            pending.pop(0)
        else:
            reader.take(group, pending[0] if pending else None)
    if is_retracted:
        reader.retract()
    _share_marked_slots(reader.drafts.all)
    return reader.drafts


class _ItemReader:
    def __init__(self, grouper: Grouper) -> None:
        self._grouper, self.drafts = grouper, Drafts(grouper)
        self._fragments = FragmentReader(self.drafts)
        self._is_after_skipped = False  # so what would modify the last item belongs to that one

    def retract(self) -> None:
        if self.drafts.all and not self._is_after_skipped:
            self.drafts.all.pop()

    def take_pair(self, group: Group, following: Group) -> bool:
        """Two groups that make one change: the old and the new, or an option and its item."""
        action, opening = group.mentions[0].action, following.mentions[0]
        is_for_item = refers_back(opening) and following.is_item and not group.is_item
        if opening.action == OLD and action in (ADD, CHANGE):
            self._change(following, group)
        elif action == OLD or (action == opening.action == CHANGE and _leads_on(group, opening)):
            self._change(group, following)
        elif is_for_item and action != ASK and opening.action in (action, ADD) and group.options:
            self._change(following, group)
        else:
            return False
        return True

    def _change(self, old: Group, new: Group) -> None:
        drafts, first = self.drafts, old.mentions[0]
        if old.is_off_menu or new.is_off_menu:
            drafts.skip_whole(old, new)
            return
        if not old.kind and self._fragments.take_split(
            Group([*old.mentions, *new.mentions], None, False)
        ):
            return
        target = drafts.draft(old, action=OLD)
        is_repair = first.action == OLD and first.first < new.mentions[0].first
        is_repair &= Role.INSTEAD_OF not in first.links
        if is_repair and (target.count or (new.kind and not old.kind)):
            target.action = ADD  # as in ラテを二つ、じゃなくて三つ
            drafts.all.append(target)
            drafts.modify(target, new, takes_count=True)
        elif target.fills and (draft := drafts.latest_like(target)):
            replaced = [] if target.is_named else [fill[:2] for fill in target.fills]
            draft.fills = [fill for fill in draft.fills if fill[:2] not in replaced]
            drafts.modify(draft, new, takes_count=True)
        elif target.fills and not old.kind and (new.kind or drafts.latest_with_slot(new.mentions)):
            self.take(new, None)  # as in "a latte with oat milk instead of cream"
            for last in drafts.all[-1:]:
                own = (f for f in target.fills if f.slot.is_many and f.slot in last.kind.slots)
                last.overlay(fill._replace(is_refused=True) for fill in own)
        else:
            drafts.add_change(new, target)

    def take(self, group: Group, following: Group | None) -> None:
        first, drafts = group.mentions[0], self.drafts
        is_correction = bool(first.links & {Role.CORRECTION, Role.RETRACTION} and drafts.all)
        is_correction &= not first.links & {Role.AND, Role.ALSO}
        if Role.RETRACTION in first.links and group.is_item:
            self.retract()
            is_correction = False
        if group.is_off_menu or first.action in (IGNORED, OLD):
            if (is_correction or first.action == CHANGE) and first.is_count:
                self.retract()  # it was replaced, though by nothing that can be had
            drafts.skip_whole(group)
            self._is_after_skipped |= len(group.mentions) > 1
        elif group.kind:
            is_correction &= not self._is_after_skipped
            self._is_after_skipped = False
            self._fragments.end_split()
            self._take_named(group, group.kind, is_correction)
        elif self._is_after_skipped and not is_correction:
            drafts.skip_whole(group)
        else:
            self._fragments.take(group, following, is_correction)

    def _take_named(self, group: Group, kind: Kind, is_correction: bool) -> None:
        drafts, first = self.drafts, group.mentions[0]
        head = self._grouper.fit(kind, group.mentions).head
        assert head
        after, action = group.mentions.index(head) + 1, first.action
        is_definite, has_more = Role.DEFINITE in first.links, after < len(group.mentions)
        last = drafts.all[-1] if drafts.all and drafts.all[-1].action != REMOVE else None
        may_be_asked = any(slot.is_head and slot.is_required for slot in kind.slots)
        if head.is_ambiguous and action != ASK and not (action == ADD and may_be_asked):
            drafts.skip_whole(group)
            self._is_after_skipped = True
        elif (
            action == REMOVE
            or head.is_negated
            or (first.is_negated and (first.is_count or is_definite))
        ):
            self._remove(group, head)
        elif action == CHANGE and is_definite and has_more:  # as in "make the latte large"
            old = group._replace(mentions=group.mentions[:after])
            self._change(old, Group(group.mentions[after:], None, False))
        elif last and (
            action == CHANGE
            or (is_correction and (last.kind is kind or Role.VERB not in first.links))
        ):
            drafts.doubts += 1
            drafts.modify(last, group, takes_count=True)
        elif action == CHANGE:
            drafts.add_change(group)
        elif (
            action == ADD
            and is_definite
            and (has_more or refers_back(first))
            and (earlier := self._named_earlier(kind, head))
        ):
            drafts.modify(earlier, group)  # as in "a pizza, and I want the pizza large"
        else:
            drafts.all.append(drafts.draft(group))

    def _named_earlier(self, kind: Kind, head: Mention) -> Draft | None:
        slot = self._grouper.fit(kind, [head]).slots[head]
        name = Fill(slot, value_of(head, slot), False, head)
        return self.drafts.latest_like(Draft(ADD, kind, True, fills=[name]))

    def _remove(self, group: Group, head: Mention) -> None:
        drafts, first = self.drafts, group.mentions[0]
        is_bare = first.action != REMOVE and not first.is_count
        is_bare &= not first.links & {Role.DEFINITE, Role.CORRECTION}
        for mention in group.mentions[: group.mentions.index(head)]:
            mention.is_negated = False
        draft = drafts.draft(group, action=REMOVE)
        if earlier := drafts.latest_like(draft):
            earlier.count = (earlier.count or 1) - (draft.count or earlier.count or 1)
            if earlier.count <= 0:
                drafts.all.remove(earlier)
        elif is_bare and drafts.all:
            drafts.skip_whole(group)  # "a coffee with no milk" takes no milk off the order
        else:
            drafts.all.append(draft)


def _leads_on(old: Group, opening: Mention) -> bool:
    """Whether a change goes on to its new value, as in "change the latte to a mocha"."""
    is_led = bool(opening.links & {Role.INTO, Role.WITH}) or opening.is_count
    is_new_clause = bool(opening.links & {Role.AND, Role.CHANGE, Role.CORRECTION})
    return is_led and not is_new_clause and not old.mentions[0].is_article


def _share_marked_slots(drafts: Sequence[Draft]) -> None:
    """In "two adults and a child to Leeds", all of them go to Leeds."""

    def marked(draft: Draft) -> list[Fill]:
        return [fill for fill in draft.fills if fill.slot.markers or fill.slot.rule]

    for ordered in (drafts[::-1], drafts):
        for giver, taker in itertools.pairwise(ordered):
            is_alike = giver.kind is taker.kind and giver.action == taker.action == ADD
            if is_alike and not marked(taker):
                taker.fills += marked(giver)
