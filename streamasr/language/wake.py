"""Wake phrases as a grammar, and which of them are too short to be safe."""

from collections.abc import Sequence

from streamasr.errors import GrammarError
from streamasr.language.grammar.grammar import Grammar, compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.syntax.rules import quoted

MOST_PHRASES, LONGEST_PHRASE = 32, 100
FEWEST_SAFE_PHONES = 6


def compile_wake_phrases(phrases: Sequence[str], lexicon: Lexicon) -> Grammar:
    if isinstance(phrases, str) or not all(isinstance(phrase, str) for phrase in phrases):
        raise GrammarError('wake phrases: expected a list of texts, as in ["hey kiosk"]')
    if len(phrases) > MOST_PHRASES:
        raise GrammarError(f"there are {len(phrases):,} wake phrases; give at most {MOST_PHRASES}")
    for phrase in phrases:
        if not 0 < len(phrase.strip()) <= LONGEST_PHRASE:
            raise GrammarError(
                f"the wake phrase {quoted(phrase)} has {len(phrase.strip()):,} characters; give it"
                f" 1 to {LONGEST_PHRASE}"
            )
    try:
        return compile_phrases(phrases, lexicon)
    except GrammarError as error:
        raise GrammarError(f"wake {error}") from error


def short_phrases(phrases: Sequence[str], lexicon: Lexicon) -> dict[str, int]:
    """Those that ordinary talk would set off, each with its number of phones."""
    counts = {phrase: _fewest_phones(compile_wake_phrases([phrase], lexicon)) for phrase in phrases}
    return {phrase: count for phrase, count in counts.items() if count < FEWEST_SAFE_PHONES}


def _fewest_phones(grammar: Grammar) -> int:
    graph, fewest = grammar.graph, {0: 0}
    arcs = list(zip(graph.arc_source, graph.arc_target, graph.arc_word, strict=True))
    for _ in graph.final_cost:  # Bellman-Ford, on a graph of a few nodes
        for source, target, word in arcs:
            if source in fewest:
                count = fewest[source] + min(map(len, graph.pronunciations[word]))
                fewest[target] = min(count, fewest.get(target, count))
    return min(count for node, count in fewest.items() if graph.final_cost[node] < float("inf"))
