"""Cuts a sentence's mentions into items, by dynamic programming over fixed costs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from streamasr.language.catalog.mentions import ADD, CHANGE, Mention
from streamasr.language.catalog.schema import Catalog, Kind, Slot
from streamasr.language.request_words import RequestWords, Role

_GROUP_COST = 1.0
_UNNAMED_COST = 2.5  # of a group in which nothing names the item
_STRAY_COST = 4.0  # of a mention that has no slot in its group's kind
_CLASH_COST = 8.0  # of a second value for one slot
_LONGEST_GROUP = 30
_KINDS_TRIED = 8  # for a group that names none
_NAME = Slot("", "", is_head=True)  # stands for a kind's own names
NO_KIND = Kind("", (), ())
_BINDING = frozenset({Role.OF, Role.INTO, Role.ONTO})
_CLAUSE = frozenset({Role.OPENING, Role.VERB, Role.ALSO})


class Fit(NamedTuple):
    """How some mentions fill the slots of one kind."""

    cost: float
    slots: dict[Mention, Slot]
    counted_by: Mention | None
    strays: list[Mention]  # known mentions that have no place

    @property
    def head(self) -> Mention | None:
        return next((mention for mention, slot in self.slots.items() if slot.is_head), None)


class Group(NamedTuple):
    mentions: Sequence[Mention]
    kind: Kind | None  # None unless a mention names it
    is_off_menu: bool  # an unknown word stands where the name would

    @property
    def is_item(self) -> bool:
        return self.kind is not None or self.is_off_menu

    @property
    def options(self) -> list[Mention]:
        return [each for each in self.mentions if each.phrase and not each.is_count]

    @property
    def count_mention(self) -> Mention | None:
        return next((each for each in self.mentions if each.is_count), None)


class Grouper:
    def __init__(self, catalog: Catalog, language: RequestWords) -> None:
        self._language, self._kinds = language, {kind.name: kind for kind in catalog.kinds}
        self._users: dict[str, dict[Kind, list[Slot]]] = {}  # of each list
        self._named_by: dict[str, list[Kind]] = {}
        self.markers: dict[Slot, set[str]] = {}
        for kind in catalog.kinds:
            for slot in kind.slots:
                self._users.setdefault(slot.source, {}).setdefault(kind, []).append(slot)
                self.markers[slot] = {"".join(map(language.key, m.split())) for m in slot.markers}
                if slot.is_head:
                    self._named_by.setdefault(slot.source, []).append(kind)
        for synonyms in language.marker_synonyms:
            keys = {language.key(word) for word in synonyms}
            unlisted = keys.difference(*self.markers.values())
            for markers in self.markers.values():
                markers.update(unlisted if markers & keys else ())

    def slots_for(self, kind: Kind, mention: Mention) -> list[Slot]:
        if mention.phrase is None:
            return []
        slots = [slot for name in mention.phrase.values for slot in self._users[name].get(kind, ())]
        return [_NAME] * (kind.name in mention.phrase.kinds) + slots

    def kinds_for(self, mentions: Sequence[Mention]) -> list[Kind]:
        """The kinds that have a slot for any of them."""
        names = (name for each in mentions if each.phrase for name in each.phrase.values)
        return list(dict.fromkeys(kind for name in names for kind in self._users[name]))

    def best_kinds(self, mentions: Sequence[Mention]) -> list[Kind]:
        """Those that some options fit best. One that has no head comes first."""
        costs = {kind: self.fit(kind, mentions, False).cost for kind in self.kinds_for(mentions)}
        best = [kind for kind, cost in costs.items() if cost == min(costs.values())]
        return sorted(best, key=lambda kind: kind.has_head)

    def takes_marker(self, mention: Mention, marker: str) -> bool:
        return any(
            marker in self.markers[slot]
            for kind in self.kinds_for([mention])
            for slot in self.slots_for(kind, mention)
        )

    def fit(self, kind: Kind, mentions: Sequence[Mention], may_name: bool = True) -> Fit:
        """Those with the least choice choose first."""
        options = {each: self._ranked(kind, each, may_name) for each in mentions}
        count = self._count_of(mentions)
        cost, slots, strays = 0.0, dict[Mention, Slot](), []
        taken: dict[Slot, object] = {}
        for mention in sorted(mentions, key=lambda each: len(options[each])):
            if mention is count or mention.is_article or mention.is_pronoun or mention.is_unknown:
                continue
            if _NAME in taken and _NAME in options[mention] and not mention.links:
                continue  # as in "a pizza pie"
            slot = next((s for s in options[mention] if _is_free(s, mention, taken)), None)
            if slot is None:
                strays.append(mention)
                cost += _CLASH_COST if options[mention] else _STRAY_COST
                continue
            slots[mention] = slot
            cost += 0.5 * bool(slot.markers and not mention.marker)
            if not (slot.is_many or (mention.is_negated and not slot.is_head)):
                taken[slot] = value_of(mention, slot)
        ordered = {each: slots[each] for each in mentions if each in slots}
        return Fit(cost, ordered, count, strays)

    def _count_of(self, mentions: Sequence[Mention]) -> Mention | None:
        """A number that a slot can also take is a count only where a count would stand."""
        known = [each for each in mentions if not each.is_unknown]
        counts = [each for each in known if each.is_count]
        pure = [each for each in counts if each.phrase is None and not each.is_article]
        usual = counts if self._language.is_head_final else [e for e in known[:1] if e.is_count]
        return next(iter([*usual, *pure]), None)

    def _ranked(self, kind: Kind, mention: Mention, may_name: bool) -> list[Slot]:
        slots = [slot for slot in self.slots_for(kind, mention) if may_name or not slot.is_head]
        if mention.marker:
            return [slot for slot in slots if mention.marker in self.markers.get(slot, ())] or slots
        if len(slots) < 2:
            return slots
        is_option = mention.is_negated or bool(
            mention.amount or mention.links & {Role.WITH, Role.MODIFIER}
        )
        return sorted(
            slots, key=lambda s: (s.is_head == is_option, bool(s.markers), not s.is_required)
        )

    def groups(self, mentions: Sequence[Mention]) -> list[Group]:
        costs, last = [0.0] + [math.inf] * len(mentions), dict[int, tuple[int, Group]]()
        for first in range(len(mentions)):
            opening = costs[first] + _GROUP_COST + (self._boundary(mentions, first) if first else 0)
            for after in range(first + 1, min(len(mentions), first + _LONGEST_GROUP) + 1):
                if after - first > 1 and _is_boundary(mentions, after - 1):
                    break
                cost, group = self._best_group(mentions[first:after])
                if opening + cost < costs[after]:
                    costs[after], last[after] = opening + cost, (first, group)
                if cost >= _CLASH_COST + _UNNAMED_COST / 2:
                    break
        groups, place = [], len(mentions)
        while place:
            place, group = last[place]
            groups.append(group)
        return groups[::-1]

    def _named_kinds(self, mentions: Sequence[Mention]) -> list[Kind]:
        found: dict[Kind, None] = {}
        for phrase in (each.phrase for each in mentions if each.may_be_head and each.phrase):
            found.update(dict.fromkeys(self._kinds[name] for name in sorted(phrase.kinds)))
            for name in phrase.values:
                found.update(dict.fromkeys(self._named_by.get(name, ())))
        return list(found)

    def _best_group(self, mentions: Sequence[Mention]) -> tuple[float, Group]:
        found: list[tuple[float, Group]] = []
        for kind in self._named_kinds(mentions):
            fit = self.fit(kind, mentions)
            if head := fit.head:
                cost = fit.cost + self._joins(mentions, head) + _doubt_as_head(head)
                found.append((cost, Group(mentions, kind, False)))
        heads = sum(each.may_be_head and not each.may_be_many for each in mentions)
        if heads and found:
            return min(found, key=lambda pair: pair[0])
        kinds = self.kinds_for(mentions)[:_KINDS_TRIED] or [NO_KIND]
        cost = min(self.fit(kind, mentions, may_name=False).cost for kind in kinds)
        pronoun = next((each for each in mentions if each.is_pronoun), None)
        unnamed = _UNNAMED_COST * (pronoun is None) + self._joins(mentions, pronoun)
        found.append((cost + unnamed, Group(mentions, None, False)))
        if thing := _off_menu_name(mentions):
            found.append((cost + self._joins(mentions, thing), Group(mentions, None, True)))
        return min(found, key=lambda pair: pair[0])

    def _boundary(self, mentions: Sequence[Mention], place: int) -> float:
        """The cost of beginning an item at a mention."""
        mention, last, links = mentions[place], mentions[place - 1], mentions[place].links
        if _is_boundary(mentions, place):
            return 0.0
        if Role.PORTION in links and mention.may_be_head:
            is_its_own = last.is_count or not (
                last.may_be_many or last.may_be_head or Role.AND in links
            )
            return 4.0 if is_its_own else -2.0
        if self._language.is_head_final:
            if links & _BINDING and Role.AND not in links:
                return 3.0
            return 0.3 if links & {Role.AND, Role.VERB} or last.is_count else 1.5
        if mention.is_count:
            is_portion = any(Role.PORTION in each.links for each in mentions[place + 1 :][:1])
            cost = -1.0 if mention.is_article else -1.5
            return cost + (Role.WITH in links and not is_portion)
        if last.is_count and not links & {Role.AND, *_CLAUSE}:
            return 4.0
        cost = 2.5 if links & {Role.WITH, *_BINDING} else 0.5 if links else 1.5
        return cost + (mention.is_negated or bool(mention.amount))

    def _joins(self, mentions: Sequence[Mention], head: Mention | None) -> float:
        """The cost of the links inside an item."""
        cost, is_before = 0.0, head is not None and head is not mentions[0]
        for place, mention in enumerate(mentions[1:], 1):
            links, last = mention.links, mentions[place - 1]
            if self._language.is_head_final:
                cost += 0.5 * last.is_count + 0.6 * (Role.AND in links and not last.may_be_many)
            elif mention.is_count and not all(each.is_unknown for each in mentions[:place]):
                is_split = Role.WITH not in links and (mentions[0].count or 0) > 1
                cost += 0.7 if mention.is_article and not (is_split or is_before) else 3.0
            elif is_before and not last.is_unknown:
                is_far = links & {Role.WITH, *_CLAUSE} and not last.is_count
                cost += 2.5 if is_far else 0.6 * (Role.AND in links)
            elif not is_before:
                cost += 0.1 if mention.may_be_many or Role.WITH in links else 0.3
            if (
                last.is_unknown
                and last is not head
                and Role.WITH in links
                and Role.AND in last.links
            ):
                cost += 2.0
            is_before &= mention is not head
        return cost


def _off_menu_name(mentions: Sequence[Mention]) -> Mention | None:
    """The first unknown word, if it stands where an item's name would."""
    thing = next((each for each in mentions if each.is_unknown), None)
    if not thing or thing.is_negated or thing.amount or thing.links & {Role.WITH, Role.MODIFIER}:
        return None
    before = mentions[: mentions.index(thing)]
    is_joined = (
        not before or before[-1].after == thing.first or bool(thing.links & {Role.OF, Role.PORTION})
    )
    is_counted = (
        bool(before) and before[0].is_count and not any(Role.WITH in m.links for m in before)
    )
    return thing if is_joined or is_counted else None


def value_of(mention: Mention, slot: Slot) -> object:
    assert mention.phrase
    return mention.phrase.values.get(slot.source)


def _is_free(slot: Slot, mention: Mention, taken: dict[Slot, object]) -> bool:
    if slot not in taken or (mention.is_negated and not slot.is_head):
        return True
    return not slot.is_head and taken[slot] == value_of(mention, slot)


def _doubt_as_head(head: Mention) -> float:
    is_option = head.is_negated or bool(head.amount) or Role.MODIFIER in head.links
    return 3.0 * (is_option and head.may_be_many)


def refers_back(mention: Mention) -> bool:
    """As in "on the burger"."""
    return Role.DEFINITE in mention.links and bool(mention.links & {Role.ONTO, Role.INTO})


def _is_boundary(mentions: Sequence[Mention], place: int) -> bool:
    mention, last, links = mentions[place], mentions[place - 1], mentions[place].links
    if mention.action != last.action or links & {Role.CORRECTION, Role.RETRACTION, Role.REST}:
        return True
    if (
        mention.action == CHANGE
        and (Role.INTO in links or mention.is_article)
        and not mention.marker
    ):
        return not last.is_count or mention.is_article
    is_named = any(each.may_be_head and not each.may_be_many for each in mentions[place:][:3])
    is_plain = mention.action == ADD and Role.CHANGE not in links
    return (refers_back(mention) and is_named and not mention.marker) or (
        not is_plain and Role.CHANGE in links
    )
