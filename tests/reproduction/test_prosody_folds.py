import pytest

from streamasr.reproduction.prosody.spoken_words import FOLDS, fold_of


@pytest.mark.parametrize("words", [1040, 1249, 4646])
def test_no_word_of_a_fold_has_two_uses_and_no_two_folds_are_alike(words):
    folds = [fold_of(words, number) for number in range(FOLDS)]
    for test, tune, train in folds:
        used = [*test, *tune, *train]
        assert (len(test), len(tune)) == (520, 260)
        assert sorted(used) == list(range(min(words, FOLDS * 520)))
    assert len({tuple(fold.train) for fold in folds}) == FOLDS
    assert len({fold.tune for fold in folds}) == FOLDS


def test_the_first_fold_is_the_protocol_s():
    assert fold_of(1249, 0) == (range(520), range(520, 780), list(range(780, 1249)))
