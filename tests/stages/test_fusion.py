import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import systolia as sy
from systolia.stages.fusion import fuse

COUNT = 60
BEATS = np.arange(COUNT)
TRUE_S = BEATS + 0.1 + 0.004 * np.sin(BEATS)
EVERYWHERE, MIDDLE = BEATS >= 0, (BEATS >= 20) & (BEATS < 40)


def sensor(kind, late_ms, shared_ms, found=EVERYWHERE, closes=EVERYWHERE):
    def event(after_s, where):
        time_s = np.where(where, TRUE_S + after_s + late_ms / 1000, np.nan)
        return sy.EventEstimate(
            time_s=time_s, scatter_ms=np.full(COUNT, 2.0), shared_ms=np.full(COUNT, shared_ms)
        )

    reason = np.select([~found, ~closes], [sy.Reason.NO_S1, sy.Reason.NO_S2])
    return sy.ValveEstimate(
        kind=kind, opening=event(0, found), closure=event(0.3, found & closes), reason=reason
    )


def fused(*estimates):
    return fuse(estimates, COUNT)


def late_ms(estimate):
    return 1000 * (estimate.opening.time_s - TRUE_S)


def test_sensors_count_by_their_shared_errors_in_any_order():
    pair = sensor("pcg", 0, 5), sensor("scg", 10, 10)
    for estimates in (pair, pair[::-1]):
        assert_allclose(late_ms(fused(*estimates)), 2, atol=0.05)
    assert 4 < fused(*pair).opening.shared_ms[0] < 5.5


def test_losing_a_sensor_makes_no_step():
    for lost in ("pcg", "scg"):
        kept = {kind: ~MIDDLE if kind == lost else EVERYWHERE for kind in ("pcg", "scg")}
        found = fused(sensor("pcg", 0, 8, kept["pcg"]), sensor("scg", 18, 12, kept["scg"]))
        assert not found.reason.any()
        assert np.ptp(late_ms(found)) < 1e-6


def test_two_sensors_that_meet_only_through_a_third_make_no_step():
    found = fused(
        sensor("pcg", 0, 5, BEATS < 20), sensor("scg", 15, 8, BEATS >= 40), sensor("gcg", -9, 12)
    )
    assert np.ptp(late_ms(found)) < 1e-6


def test_sensors_that_never_meet_keep_their_own_times_and_errors():
    found = fused(sensor("pcg", 0, 5, BEATS < 20), sensor("scg", 15, 12, BEATS >= 40))
    assert_allclose(late_ms(found)[[0, 30, 50]], [0, np.nan, 15], atol=1e-6)
    assert_allclose(found.opening.shared_ms[[0, 50]], [5, 12])
    assert found.reason[30] == sy.Reason.NO_S1


def test_a_conflict_widens_the_uncertainty_and_is_not_split_down_the_middle():
    agreed, conflicting = (fused(sensor("pcg", 0, 8), sensor("scg", ms, 10)) for ms in (5, 80))
    assert conflicting.opening.shared_ms[0] > 3 * agreed.opening.shared_ms[0]
    assert late_ms(conflicting)[0] < 3
    assert [warning.code for warning in agreed.warnings + conflicting.warnings] == [
        "sensors_disagree"
    ]


def test_one_sensor_can_supply_the_closure_that_another_lacks():
    assert not fused(sensor("pcg", 0, 8, closes=~EVERYWHERE), sensor("scg", 0, 10)).reason.any()


@pytest.mark.parametrize("fault", ["noise", "flat", "out of step"])
@pytest.mark.parametrize("kind", ["pcg", "scg", "gcg"])
def test_a_useless_sensor_loses_no_beat_and_moves_no_median(kind, fault):
    recording = sy.simulate(6, pcg=1, scg=1, gcg=1).recording
    (signal,) = recording.of_kind(kind)
    change = {
        "noise": {"samples": np.random.default_rng(0).normal(size=signal.sample_count)},
        "flat": {"samples": 0 * signal.samples},
        "out of step": {"start_s": 0.3},
    }[fault]
    without, beside = (
        sy.analyze(attrs.evolve(recording, **{kind: own})).unwrap().verdict
        for own in ([], [attrs.evolve(signal, **change)])
    )
    assert (beside.beats_measured, beside.pep_ms) == (without.beats_measured, without.pep_ms)


@pytest.mark.parametrize("duration_s", [20, 620])
def test_each_sensors_own_timing_is_what_it_gives_alone(duration_s):
    recording = sy.simulate(6, duration_s=duration_s, pcg=1, gcg=1, rate_hz={"pcg": 1000}).recording
    analysis = sy.analyze(recording).unwrap()
    table = analysis.by_sensor()
    assert table["sensor"].unique(maintain_order=True).to_list() == ["pcg", "gcg"]
    assert analysis.verdict.total.pep_ms.high - analysis.verdict.pep_ms.median > 10
    for kind, other in (("pcg", "gcg"), ("gcg", "pcg")):
        alone = sy.analyze(attrs.evolve(recording, **{other: []})).unwrap().to_polars()
        shared = [name for name in table.columns if name != "sensor"]
        assert table.filter(sensor=kind).select(shared).equals(alone.select(shared))


def test_a_method_without_sensors_of_its_own_gives_an_empty_table():
    recording = sy.simulate(duration_s=8).recording
    empty, full = (
        sy.analyze(recording, sy.Config(m)).unwrap().by_sensor()
        for m in (sy.Paiva(), sy.Ensemble())
    )
    assert (empty.height, empty.schema) == (0, full.schema)
