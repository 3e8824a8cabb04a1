"""Shows an author what a catalog can be asked, and which of its names are easily confused."""

import random
from collections.abc import Iterator

from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.catalog.schema import Kind, Slot
from streamasr.language.grammar.review import SoundAlike, close_pairs, sample_sentences

_TRIES = 20  # for each sample, since small catalogs repeat themselves
_OPTION_SHARE = 0.5


def sample_orders(grammar: CatalogGrammar, count: int, seed: int = 0) -> list[str]:
    """Up to `count` different requests, in the plainest words."""
    rng, found = random.Random(seed), dict[str, None]()
    for _ in range(_TRIES * count):
        if len(found) < count and (text := _order(grammar, rng.choice(grammar.catalog.kinds), rng)):
            found[text] = None
    return list(found)


def _order(grammar: CatalogGrammar, kind: Kind, rng: random.Random) -> str:
    language = grammar.lexicon.language
    assert language.request_words
    forms = language.request_words.sample_forms

    def value(slot: Slot) -> str:
        if slot.rule:
            return sample_sentences(grammar.rules[slot.source], 1, rng.randrange(1000))[0].text
        ways = list(grammar.catalog.lists[slot.source].values())
        return language.shown(rng.choice(rng.choice(ways))) if ways else ""

    names = [value(slot) for slot in kind.slots if slot.is_head] or [rng.choice(kind.names)]
    before, after = list[str](), list[str]()
    for slot in kind.slots:
        is_said = not slot.is_head and (slot.is_required or rng.random() < _OPTION_SHARE)
        if text := value(slot) if is_said else "":
            if slot.markers:
                after.append(forms["marked"].format(text, slot.markers[0]))
            elif slot.is_many:
                after.append(forms[rng.choice(["with", "with", "without"])].format(text))
            else:
                (after if slot.rule else before).append(text)
    join = (language.separator or "、").join
    return forms["order"].format(join([*before, *names, *after])) if all(names) else ""


def sound_alikes(grammar: CatalogGrammar) -> list[SoundAlike]:
    """Names of different values that differ by one phone at most, the closest first."""
    return sorted(close_pairs(_pronounced(grammar)))


def _pronounced(grammar: CatalogGrammar) -> Iterator[tuple[object, str, tuple[str, ...]]]:
    lexicon, language = grammar.lexicon, grammar.lexicon.language
    for source, readings in grammar.index.spoken.items():
        for words in readings:
            phones = tuple(phone for word in words for phone in lexicon.pronounce(word)[0])
            yield source, language.shown(language.separator.join(words)), phones


def shared_names(grammar: CatalogGrammar) -> dict[str, list[str]]:
    """Names that several values of one list have. Only the first of those can be asked for."""
    values: dict[tuple[str, str], dict[str, str]] = {}
    for (name, value), readings in grammar.index.spoken.items():
        for words in readings if name else ():
            text = grammar.lexicon.language.shown(" ".join(words))
            values.setdefault((str(name), grammar.index.key(words)), {})[value] = text
    return {next(iter(each.values())): list(each) for each in values.values() if len(each) > 1}
