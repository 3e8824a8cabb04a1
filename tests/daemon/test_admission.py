import pytest

from streamasr.daemon.admission import Admission, BusyError


def test_long_batches_turn_new_streams_away_and_keep_the_old():
    now = 0.0
    admission = Admission(99, lambda: now)
    old = [admission.admit() for _ in range(14)]
    now += 60
    new = admission.admit()
    for _ in range(15):
        now += 0.4
        admission.record_batch(0.4)
    with pytest.raises(BusyError, match="CPU is full with 15 streams"):
        admission.admit()
    with pytest.raises(BusyError, match="older streams come first"):
        new.check()
    assert not any(lease.is_revoked for lease in old)
    now += 5
    admission.admit()


def test_audio_gathers_for_longer_as_streams_join():
    admission, intervals = Admission(200), {}
    for count in range(1, 201):
        admission.admit()
        intervals[count] = admission.interval(is_speaking=True), admission.interval(False)
    assert intervals[10] == (0, 0)
    assert intervals[50] == pytest.approx((0.08, 0.16))
    assert intervals[200] == pytest.approx((0.16, 0.32))


def test_a_slow_batch_does_not_turn_away_the_only_stream():
    now = 0.0
    admission = Admission(99, lambda: now)
    now += 60
    admission.record_batch(1.0)
    admission.admit()
    with pytest.raises(BusyError, match="CPU is full with 1 streams"):
        admission.admit()
