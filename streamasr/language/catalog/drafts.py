"""Items while a sentence is read, and the edits that its later words make to them."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from streamasr.events import Item
from streamasr.language.catalog.grouping import NO_KIND, Group, Grouper, value_of
from streamasr.language.catalog.mentions import ADD, CHANGE, REMOVE, Mention
from streamasr.language.catalog.schema import Kind, Slot


class Fill(NamedTuple):
    slot: Slot  # one without a name stands for the kind's own names
    value: Any
    is_refused: bool
    mention: Mention


@dataclass(eq=False)
class Draft:
    """`kind` holds its slots, even if nothing named it."""

    action: str
    kind: Kind
    is_named: bool
    count: int | None = None
    fills: list[Fill] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    target: Draft | None = None

    def copy(self) -> Draft:
        return dataclasses.replace(self, fills=[*self.fills], mentions=[*self.mentions])

    def overlay(self, fills: Iterable[Fill]) -> None:
        """What is said later stands."""
        for new in fills:
            is_only = not (new.slot.is_many or new.is_refused)
            self.fills = [
                old
                for old in self.fills
                if old.slot != new.slot
                or (old.value != new.value and (old.is_refused or not is_only))
            ] + [new]

    def become(self, kind: Kind) -> None:
        """It keeps the options that the other kind has too."""
        slots = {(slot.name, slot.source): slot for slot in kind.slots if not slot.is_head}
        keyed = ((fill, (fill.slot.name, fill.slot.source)) for fill in self.fills)
        self.fills = [fill._replace(slot=slots[key]) for fill, key in keyed if key in slots]
        self.kind = kind

    def matches(self, wanted: Draft) -> bool:
        """Whether this is the item that a reference names."""
        have = [(fill.slot.name, fill.value) for fill in self.fills if not fill.is_refused]
        is_kind = self.kind is wanted.kind or not wanted.is_named
        return is_kind and all((f.slot.name, f.value) in have for f in wanted.fills if f.slot.name)

    def _wanted(self) -> dict[str, Any]:
        slots: dict[str, Any] = {}
        for slot, value, is_refused, _ in self.fills:
            if slot.name and not is_refused:
                slots[slot.name] = [*slots.get(slot.name, ()), value] if slot.is_many else value
        return slots

    def item(self) -> Item:
        slots, without, is_add = self._wanted(), dict[str, list[Any]](), self.action == ADD
        for fill in self.fills:
            if fill.is_refused:
                without.setdefault(fill.slot.name, []).append(fill.value)
        required = [slot.name for slot in self.kind.slots if slot.is_required and is_add]
        target_kind = self.target.kind.name if self.target and self.target.is_named else None
        return Item(
            kind=self.kind.name if self.is_named or is_add else target_kind,
            action=self.action,
            count=1 if is_add and self.count is None else self.count,
            confidence=None,
            missing=[name for name in required if name not in slots],
            slots=slots,
            without=without,
            amounts={
                str(fill.value): fill.mention.amount
                for fill in self.fills
                if fill.mention.amount and not (fill.is_refused or fill.slot.is_head)
            },
            target=self.target._wanted() if self.target else {},
            target_kind=target_kind,
        )


class Drafts:
    """One sentence's. `doubts` counts what a fluent request for the catalog would not have."""

    def __init__(self, grouper: Grouper) -> None:
        self.grouper = grouper
        self.all: list[Draft] = []
        self.skipped: list[tuple[int, int]] = []
        self.doubts = 0

    def skip(self, mentions: Iterable[Mention]) -> None:
        self.skipped += [(mention.start, mention.after) for mention in mentions]

    def skip_whole(self, *groups: Group) -> None:
        mentions = [mention for group in groups for mention in group.mentions]
        self.skipped.append((min(m.start for m in mentions), max(m.after for m in mentions)))

    def draft(self, group: Group, kind: Kind | None = None, action: str | None = None) -> Draft:
        """What has no slot in the kind goes to an earlier item, or is skipped."""
        mentions, action = group.mentions, action or group.mentions[0].action
        kind = group.kind or kind or next(iter(self.grouper.best_kinds(mentions)), NO_KIND)
        fit = self.grouper.fit(kind, mentions, may_name=bool(group.kind))
        count = fit.counted_by.count if fit.counted_by else None
        draft = Draft(action, kind, bool(group.kind), count, [], [*mentions])
        refuses_all = action == REMOVE and not group.kind
        for mention, slot in fit.slots.items():
            if not mention.is_ambiguous:
                is_refused = (mention.is_negated or refuses_all) and not slot.is_head
                draft.overlay([Fill(slot, value_of(mention, slot), is_refused, mention)])
            if slot.is_head and mention.amount:
                self.skipped.append((mention.start, mention.first))
        self.skip(each for each in mentions if each.is_unknown or each.is_ambiguous)
        for stray in fit.strays:
            is_late = stray.phrase and (fit.head is None or stray.first > fit.head.first)
            earlier = self.latest_with_slot([stray]) if is_late else None
            if earlier and earlier.kind is not kind:
                self.modify(earlier, Group([stray], None, False))
            else:
                self.skip([stray])
                self.doubts += 1
        return draft

    def modify(self, draft: Draft, group: Group, takes_count: bool = False) -> None:
        new = self.draft(group, draft.kind)
        if new.kind is not draft.kind:
            draft.become(new.kind)
        draft.is_named |= new.is_named
        if count := group.count_mention:
            if takes_count and (new.is_named or not count.is_article):
                draft.count = count.count
            elif count.count != 1:
                self.skip([count])
        draft.overlay(new.fills)
        draft.mentions += group.mentions

    def latest_with_slot(self, mentions: Sequence[Mention]) -> Draft | None:
        """The last item that any of these options fits. With no options, it is the last of all."""
        options = [each for each in mentions if each.phrase and not each.is_count]
        for draft in reversed(self.all):
            slots = (slot for each in options for slot in self.grouper.slots_for(draft.kind, each))
            if draft.action != REMOVE and (not options or any(not s.is_head for s in slots)):
                return draft
        return None

    def latest_like(self, wanted: Draft) -> Draft | None:
        adds = (draft for draft in reversed(self.all) if draft.action == ADD)
        return next((draft for draft in adds if draft.matches(wanted)), None)

    def add_change(self, group: Group, target: Draft | None = None) -> None:
        draft = self.draft(group, target.kind if target and target.fills else None)
        draft.action, draft.target = CHANGE, target
        if group.mentions[0].is_article and not draft.is_named:
            draft.count = None
        draft.mentions += target.mentions if target else ()
        if draft.fills or draft.count:
            self.all.append(draft)
