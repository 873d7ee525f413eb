import attrs
import numpy as np
import pytest

import systolia as sy

STEADY = sy.simulate(2, duration_s=300, pcg=1, rate_hz={"pcg": 1000}).recording


def drifting(ppm):
    """The sound's clock runs fast, so it takes more samples than its stated rate says."""
    return attrs.evolve(
        STEADY, pcg=[attrs.evolve(s, rate_hz=s.rate_hz / (1 + ppm * 1e-6)) for s in STEADY.pcg]
    )


def codes(analysis):
    return [warning.code for warning in analysis.verdict.warnings]


@pytest.mark.parametrize("ppm", [-100, 200])
def test_a_drift_is_named_with_its_size_and_widens_the_total_interval(ppm):
    steady, found = (sy.analyze(recording).unwrap() for recording in (STEADY, drifting(ppm)))
    assert (codes(steady), codes(found)) == ([], ["clock_drift"])
    named_ppm = float(found.verdict.warnings[0].message.split(" ppm")[0].split()[-1])
    assert named_ppm == pytest.approx(ppm, abs=10)
    assert (
        found.verdict.total.pep_ms.low
        < steady.verdict.pep_ms.median
        < found.verdict.total.pep_ms.high
    )


def test_a_stated_drift_is_taken_out_once_even_from_a_part():
    config, expected = sy.Config(drift=sy.Drift(pcg_ppm=200)), sy.analyze(STEADY).unwrap()
    found = sy.analyze(drifting(200), config).unwrap()
    assert codes(found) == []
    assert np.nanmax(np.abs(found.intervals.pep_ms - expected.intervals.pep_ms)) < 0.5
    assert sy.analyze(found.recording, config).unwrap() == found
    part = sy.analyze(drifting(200).between(240, 300), config).unwrap().verdict
    assert part.pep_ms.median == pytest.approx(expected.verdict.pep_ms.median, abs=1.5)
    assert "pcg drift 200 ppm" in str(found)


@pytest.mark.parametrize(
    "change",
    [
        {"pep_ms": (80, 120), "lvet_ms": (310, 270)},
        {"heart_rate_bpm": (110, 65)},
        {"lvet_ms": (270, 310)},
    ],
    ids=str,
)
def test_a_heart_that_changes_is_no_drift(change):
    assert (
        codes(sy.analyze(sy.simulate(2, duration_s=120, pcg=1, **change).recording).unwrap()) == []
    )
