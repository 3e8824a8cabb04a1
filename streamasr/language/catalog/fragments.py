"""What a group means when nothing in it names an item: an option, a split, or an ellipsis."""

from streamasr.language.catalog.drafts import Draft, Drafts
from streamasr.language.catalog.grouping import Group
from streamasr.language.catalog.mentions import ADD, ASK, CHANGE, REMOVE, Mention
from streamasr.language.request_words import Role


class FragmentReader:
    def __init__(self, drafts: Drafts) -> None:
        self._drafts, self._grouper = drafts, drafts.grouper
        self._whole: Draft | None = None  # the item that is being split, as it was said
        self._rest: Draft | None = None  # what is left of it

    def take(self, group: Group, following: Group | None, is_correction: bool) -> None:
        drafts, action = self._drafts, group.mentions[0].action
        if action == ASK:
            if (draft := drafts.draft(group)).fills:
                drafts.all.append(draft)
            return
        if action != REMOVE and not is_correction and self.take_split(group):
            return
        if action == ADD and following and self._take_before(group, following):
            return
        earlier = drafts.latest_with_slot(group.mentions)
        if not group.options and not self._is_count_for(earlier, group):
            drafts.skip(each for each in group.mentions if not (each.is_article or each.is_pronoun))
        elif earlier:
            self._take_after(earlier, group, is_correction)
        elif action == ADD and group.options and self._is_new_item(group):
            drafts.all.append(drafts.draft(group))
        elif action == ADD and (drafts.all or _lacks_name(group)):
            drafts.skip_whole(group)
        elif group.options or action == CHANGE:
            drafts.add_change(group)

    def _is_count_for(self, earlier: Draft | None, group: Group) -> bool:
        """There are two in "tickets for two", but one in "a pizza for two"."""
        count = group.count_mention
        if count is None or count.is_article:
            return False
        return not _is_after_for(count) or _is_uncounted_plural(earlier)

    def _take_after(self, earlier: Draft, group: Group, is_correction: bool) -> None:
        drafts, first, count = self._drafts, group.mentions[0], group.count_mention
        is_replacing = is_correction or first.action == CHANGE
        if first.action == ADD and not is_correction and self._is_another(earlier, group):
            heads = [fill for fill in earlier.fills if fill.slot.is_head]
            self._add_like(Draft(ADD, earlier.kind, True, fills=heads), group)
            return
        if is_replacing:
            drafts.doubts += is_correction
            self._drop_corrected(earlier, group)
        is_late_count = earlier.count is None and not group.options
        is_late_count |= bool(count and _is_after_for(count) and _is_uncounted_plural(earlier))
        drafts.modify(earlier, group, is_replacing or is_late_count)

    def _drop_corrected(self, draft: Draft, group: Group) -> None:
        """In "with ham, sorry, bacon", the bacon takes the place of the ham."""
        if not (group.options and draft.fills):
            return
        new, last = group.options[0], draft.fills[-1]
        is_added = Role.WITH in new.links and new.action != CHANGE
        if is_added or new.is_negated or new.action == REMOVE or last.is_refused:
            return
        if last.slot in self._grouper.slots_for(draft.kind, new) and last.slot.is_many:
            draft.fills.pop()
        new.marker = new.marker or last.mention.marker

    def end_split(self) -> None:
        self._whole = self._rest = None

    def take_split(self, group: Group) -> bool:
        """As in "two lattes, one with oat milk"."""
        drafts, first = self._drafts.all, group.mentions[0]
        if not drafts or drafts[-1].action != ADD or not group.options:
            return False
        is_under_way = self._rest is not None and self._rest in drafts
        rest = self._rest if self._rest and is_under_way else drafts[-1]
        whole, left = self._whole if self._whole and is_under_way else rest.copy(), rest.count or 1
        count = left if Role.REST in first.links and not first.is_count else first.count
        if not count or count > left or (first.is_count and Role.WITH in first.links):
            return False
        if not is_under_way and (count == left or self._is_added_to(rest, group)):
            return False
        rest.count, self._whole, self._rest = left - count, whole, rest
        if not rest.count:
            drafts.remove(rest)
        self._add_like(whole.copy(), group)
        drafts[-1].count = count
        return True

    def _is_added_to(self, earlier: Draft, group: Group) -> bool:
        """As "and one sugar" is, or "two adults and one child": neither is a part of the two."""
        option = group.options[0]
        is_measure = option.may_be_many and not option.links
        return Role.AND in group.mentions[0].links and (is_measure or self._clashes(earlier, group))

    def _clashes(self, earlier: Draft, group: Group) -> bool:
        filled = {fill.slot for fill in earlier.fills if not fill.slot.is_many}
        fit = self._grouper.fit(earlier.kind, group.mentions, may_name=False)
        return not filled.isdisjoint(fit.slots.values())

    def _add_like(self, draft: Draft, group: Group) -> None:
        draft.mentions = []
        self._drafts.modify(draft, group, takes_count=True)
        self._drafts.all.append(draft)

    def _take_before(self, group: Group, following: Group) -> bool:
        """Words before an item: another of it, as in "a small and a large tea", or a restart."""
        drafts, first, opening = self._drafts, group.mentions[0], following.mentions[0]
        is_corrected = bool(opening.links & {Role.CORRECTION, Role.CHANGE})
        if not following.kind or opening.action != (
            CHANGE if Role.CHANGE in opening.links else ADD
        ):
            return False
        is_unusual = any(each.is_unknown or each.is_negated for each in group.mentions)
        if is_unusual or Role.WITH in first.links or (drafts.all and not first.is_count):
            return False
        fit = self._grouper.fit(following.kind, group.mentions, may_name=False)
        if fit.strays or (drafts.all and opening.action == CHANGE):
            return False
        is_restart = first.is_article or bool(opening.links & {Role.OPENING, Role.VERB})
        is_listed = Role.AND in opening.links or not (is_restart or is_corrected)
        if fit.slots and first.is_count and opening.is_count and is_listed:
            head = self._grouper.fit(following.kind, following.mentions).head
            assert head
            drafts.all.append(drafts.draft(Group([*group.mentions, head], following.kind, False)))
        elif is_corrected:
            drafts.all.append(drafts.draft(group, following.kind))
        else:
            drafts.doubts += 1
            return first.is_count
        return True

    def _is_another(self, earlier: Draft, group: Group) -> bool:
        """As in "a large latte and a small one"."""
        count, mentions = group.count_mention, group.mentions
        if not count or Role.WITH in count.links or earlier.action != ADD or not group.options:
            return False
        is_elliptic = (
            any(each.is_pronoun for each in mentions) or Role.WITH in group.options[0].links
        )
        is_bare = not earlier.kind.has_head and len(group.options) > 1
        return is_elliptic or is_bare or self._clashes(earlier, group)

    def _is_new_item(self, group: Group) -> bool:
        """Whether options alone ask for an item, as "London to Leeds" does and "large" does not."""
        kind, *equals = self._grouper.best_kinds(group.mentions)
        count, slots = group.count_mention, self._grouper.fit(kind, group.mentions, False).slots
        if kind.has_head:
            return bool(count) and any(slot.is_head and slot.is_required for slot in kind.slots)
        wanted = {each: slot for each, slot in slots.items() if not each.is_negated}
        is_unclear = (
            any(not other.has_head for other in equals) or Role.WITH in group.mentions[0].links
        )
        if is_unclear or not wanted or (len(wanted) < len(slots) and not count):
            return False
        if any(slot.markers or (slot.is_required and len(wanted) > 1) for slot in wanted.values()):
            return True
        is_like_a_name = any(slot.is_many and not each.amount for each, slot in wanted.items())
        return count is not None and (not count.is_article or is_like_a_name or len(wanted) > 1)


def _lacks_name(group: Group) -> bool:
    """Whether it has the shape of an item, as "two large with milk" has, and not of an answer."""
    count = group.count_mention
    has_with = any(Role.WITH in each.links for each in group.mentions[1:])
    return count is not None and (has_with or not count.is_article)


def _is_after_for(count: Mention) -> bool:
    return Role.INTO in count.links and count.action == ADD and not count.links & {Role.CORRECTION}


def _is_uncounted_plural(draft: Draft | None) -> bool:
    return bool(draft and draft.count is None and any(each.is_plural for each in draft.mentions))
