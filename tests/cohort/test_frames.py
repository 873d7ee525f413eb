import attrs
import polars as pl
import pytest

import systolia as sy
from tests.cohort.support import CONFIG, simulated


@pytest.fixture
def frame():
    recordings = [simulated(seed) for seed in range(3)]
    return pl.DataFrame(
        {
            "record": [recording.name for recording in recordings],
            "II": [pl.Series(recording.ecg[0].samples) for recording in recordings],
            "apex": [pl.Series(recording.pcg[0].samples) for recording in recordings],
            "group": ["a", "b", "a"],
        }
    )


def test_each_row_is_analysed_as_its_recording_would_be(frame):
    cohort = sy.analyze_frame(frame, CONFIG, rate_hz=1000).unwrap()
    alone = [sy.analyze(simulated(seed), CONFIG).unwrap() for seed in range(3)]
    assert cohort.beats.equals(pl.concat(analysis.to_polars() for analysis in alone))
    summaries = pl.concat(analysis.summary() for analysis in alone)
    assert cohort.summary.equals(summaries.with_columns(frame["group"]))
    assert cohort.problems.columns == ["record", "code", "message", "group"]


def test_rates_starts_and_subjects_come_from_columns(frame):
    columns = {"rate_hz": pl.lit(1000), "pcg_start_s": pl.lit(0.01), "sex": pl.lit("F")}
    table = frame.head(1).rename({"apex": "mic 2"}).with_columns(**columns)
    cohort = sy.analyze_frame(table, CONFIG, pcg="mic 2").unwrap()
    late = attrs.evolve(simulated(0).pcg[0], start_s=0.01, name="mic 2")
    recording = attrs.evolve(simulated(0), pcg=[late], subject=sy.Subject(sex="female"))
    expected = sy.analyze(recording, CONFIG).unwrap().summary()
    assert cohort.summary.select(expected.columns).equals(expected)


def test_integer_arrays_with_null_samples_are_signals_with_gaps():
    recording = simulated(0)
    ecg, pcg = (pl.Series(s.samples * 1000).cast(pl.Int16) for s in recording.signals)
    table = pl.DataFrame({"ecg": [ecg.scatter(range(3000, 5000), None)], "pcg": [pcg]})
    arrays = table.cast(pl.Array(pl.Int16, len(pcg)))
    r_s = sy.analyze_frame(arrays, CONFIG, rate_hz={"ecg": 1000, "pcg": 1000}).unwrap().beats["r_s"]
    assert r_s.min() < 3 < 5 < r_s.max()
    assert not r_s.is_between(3, 5).any()


def test_a_bad_row_is_a_problem_and_the_rest_goes_on(frame):
    table = frame.with_columns(
        pl.when(pl.int_range(3) > 0).then(pl.col("II", "apex")).name.keep(),
        rate_hz=pl.Series([1000, None, 1000]),
    )
    cohort = sy.analyze_frame(table, CONFIG).unwrap()
    assert cohort.problems["code"].to_list() == ["no_signals", "unclear_rate"]
    assert cohort.summary["record"].to_list() == [frame["record"][2]]


def test_a_frame_that_cannot_be_used(frame):
    def code(table, **options):
        return sy.analyze_frame(table, CONFIG, **options).failure().code

    assert code(frame) == "unclear_rate"
    assert code(frame.rename({"II": "u", "apex": "w"}), rate_hz=1000) == "unclear_channels"
    assert code(frame, ecg="group", rate_hz=1000) == "missing_column"
    assert code(frame.clear(), rate_hz=1000) == "no_recordings"
    assert code(pl.concat([frame, frame]), rate_hz=1000) == "duplicate_record"
    with pytest.raises(ValueError, match="rate_hz"):
        sy.analyze_frame(frame, rate_hz=0)
