from streamasr.combine.selection import Candidate, Selection
from streamasr.search.hypothesis import PartialHypothesis


def selection_of(streams, styles=None, variant_margin=10):
    pairs = zip(streams, styles or streams, strict=True)
    return Selection([Candidate(*pair, 10, variant_margin, switch_margin=2) for pair in pairs])


def paths(*costs, onset=0):
    return {
        number: PartialHypothesis(cost, (number,), 1, onset, -1, 0)
        for number, cost in enumerate(costs)
    }


def test_likelihoods_compare_only_within_a_stream():
    selection = selection_of(["a", "a", "b", "b"])
    assert selection.update(paths(105, 100, 1, 50)).words == (1,)
    assert selection.winners == {"a": 1, "b": 2}
    assert selection.active == [0, 1, 2]


def test_nothing_is_pruned_before_speech():
    selection = selection_of(["a", "a"])
    selection.update(paths(0, 500, onset=-1))
    assert selection.active == [0, 1]


def test_a_narrow_new_lead_wins_but_is_not_shown():
    selection = selection_of(["a", "a"])
    shown = [selection.update(paths(*costs)).words for costs in ((0, 1), (3, 2))]
    assert (shown, selection.winners) == ([(0,), (0,)], {"a": 1})
    assert selection.update(paths(9, 3)).words == (1,)


def test_a_variant_is_pruned_sooner_than_the_best_of_another_style():
    selection = selection_of(["a"] * 4, ["normal", "hyper"] * 2, variant_margin=2)
    selection.update(
        {k: PartialHypothesis(cost, (), 1, 0, -1, 0) for k, cost in enumerate([0, 5, 3, 8])}
    )
    assert selection.active == [0, 1]
