from streamasr.combine.confidence.features import ConfidenceFeatures


def test_a_word_that_fits_worse_than_silence_counts_only_if_it_bears_meaning():
    found = ConfidenceFeatures({}, [{"over_silence": 3.0}, {"over_silence": -1.0}], [], 20.0)
    assert found.with_silent_word([True, True]).sentence["silent_word"] > 0
    assert found.with_silent_word([True, False]).sentence["silent_word"] == 0
