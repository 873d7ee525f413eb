import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from systolia.evaluation import evaluate, match_beats
from tests.evaluation.support import estimates, reference, refusal

REFERENCE = reference()
BEATS = estimates(REFERENCE, np.arange(24.0))


def test_rows_pair_by_record_and_time_in_any_order():
    beats = BEATS.with_columns(pl.col("r_s") + 0.03).reverse()
    pairs = match_beats(beats, REFERENCE).unwrap()
    assert pairs["row"].to_list() == list(range(23, -1, -1))
    assert pairs["pep_ms"].to_list() == list(range(100, 124))
    assert pairs["offset_ms"].to_numpy() == pytest.approx(30.0)
    assert set(pairs["reference_qs2_ms"]) == {390.0}


def test_a_record_never_borrows_the_beats_of_another():
    beats = BEATS.filter(pl.col("record") != "b")
    assert match_beats(beats, REFERENCE).unwrap().filter(record="b")["row"].count() == 0
    (warning,) = evaluate(beats, REFERENCE).unwrap().warnings
    assert warning.code == "unmatched_records"
    assert "'b'" in warning.message


def test_a_note_under_the_table_is_not_a_beat():
    noted = pl.concat([REFERENCE, pl.DataFrame({"record": ["checked twice"]})], how="diagonal")
    assert evaluate(BEATS, noted) == evaluate(BEATS, REFERENCE)


def test_a_beat_goes_to_the_nearer_of_two_reference_rows():
    twice = pl.concat([REFERENCE.head(1).with_columns(pl.col("r_s") + 0.05), REFERENCE])
    assert match_beats(BEATS, twice).unwrap()["row"].to_list() == [None, *range(24)]


@given(st.lists(st.tuples(st.sampled_from("ab"), st.floats(0, 7)), max_size=6))
def test_pairs_are_one_to_one_near_and_of_one_record(extra):
    extra = pl.DataFrame(extra, {"record": pl.String, "r_s": pl.Float64}, orient="row")
    crowded = pl.concat([REFERENCE, extra], how="diagonal")
    pairs = match_beats(BEATS, crowded).unwrap().drop_nulls("row")
    assert pairs["row"].is_unique().all()
    assert BEATS["record"].gather(pairs["row"]).to_list() == pairs["record"].to_list()
    assert ((BEATS["r_s"].gather(pairs["row"]) - pairs["time_s"]).abs() <= 0.1001).all()


def test_chance_matches_of_a_record_on_another_clock_are_dropped():
    stretch = pl.when(pl.col("record") == "c").then(0.77).otherwise(1.0)
    pairs = match_beats(BEATS, REFERENCE.with_columns(pl.col("r_s") * stretch)).unwrap()
    assert pairs["row"].is_null().to_list() == [False] * 16 + [True] * 8


def test_an_untimed_beat_is_matched_and_counts_against_the_timed_share():
    beats = BEATS.with_columns(pl.col("pep_ms").replace(100.0, float("nan")))
    found = evaluate(beats, REFERENCE).unwrap()
    assert found.pairs["row"].count() == 24
    assert found.agreement["timed_share"][0] == pytest.approx(23 / 24)


R, PEP, LVET = pl.col("r_s"), pl.col("pep_ms"), pl.col("lvet_ms")


@pytest.mark.parametrize(
    "columns",
    [
        {"R (s)": R, " PEP [ms]": PEP, "TST_ms": PEP + LVET},
        {"r_ms": R * 1000, "pep_s": PEP / 1000, "lvet_s": LVET / 1000},
        {"q_s": R - 0.04, "ao_s": R + 0.06, "ac_s": R + 0.35},
        {"ao_s": R + 0.06, "pep_ms": PEP.cast(pl.Int32), "lvet_ms": LVET.cast(pl.String)},
        {"time_s": R, "pep_low_ms": PEP - 4, "pep_high_ms": PEP + 4, "lvet_ms": LVET},
    ],
)
def test_other_spellings_of_a_reference_give_the_same_pairs(columns):
    pairs = match_beats(BEATS, REFERENCE.select("record", **columns)).unwrap()
    assert pairs["row"].to_list() == list(range(24))
    both = pairs.select("reference_pep_ms", "reference_lvet_ms").to_numpy()
    assert both == pytest.approx(np.tile([100.0, 290.0], (24, 1)))


def test_one_recording_needs_no_record_column_and_says_it_is_one_subject():
    found = evaluate(BEATS.head(8), REFERENCE.head(8).drop("record", "subject")).unwrap()
    assert found.agreement["bias_ms"][0] == pytest.approx(3.5)
    assert [warning.code for warning in found.warnings] == ["one_subject"]


def test_subjects_come_from_the_reference_then_the_beats_then_the_records():
    bare, first_row = REFERENCE.drop("subject"), pl.int_range(pl.len()) % 8 == 0
    merged_cells = bare.with_columns(subject=pl.when(first_row).then(pl.lit("x")))
    assert set(match_beats(BEATS, merged_cells).unwrap()["subject"]) == {"x"}
    assert set(match_beats(BEATS.with_columns(subject=7), bare).unwrap()["subject"]) == {"7"}
    assert [w.code for w in evaluate(BEATS, bare).unwrap().warnings] == ["subjects_assumed"]


def in_one_row(column, value):
    return pl.when(pl.int_range(pl.len()) == 2).then(value).otherwise(column).alias(column)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (R + 0.4, r"no_matching_beats: .* within 100 ms"),
        (R + 3600, r"no_matching_beats: .* from 3600\.5 to"),
        (R * 1000 + 1.7e12, r"no_matching_beats: .* in seconds from the recording's start"),
        (pl.col("record") + ".wav", r"no_matching_beats: .*'a\.wav'.*'a'"),
        (R * 1000, r"mixed_units: The reference's r_s looks to be in milliseconds"),
        (R / 1000, r"mixed_units: The reference's r_s looks to be in seconds divided by 1000"),
        (PEP / 1000, r"mixed_units: Row 1 .* pep_ms = 0\.1, .* seconds where milliseconds"),
        (in_one_row("lvet_ms", 0.29), r"mixed_units: Row 3 .* lvet_ms = 0\.29"),
        (LVET * 1000, r"mixed_units: .* milliseconds where seconds"),
        (in_one_row("pep_ms", -1), r"impossible_reference: Row 3 .* leave an unmeasured cell"),
        ([PEP.alias("lvet_ms"), LVET.alias("pep_ms")], r"impossible_reference: .* swapped"),
        ([LVET.alias("pep_low_ms"), PEP.alias("pep_high_ms")], r"impossible_reference: .* swap"),
        (in_one_row("pep_ms", pl.lit("about 9")), r"bad_cell: Row 3 .*'about 9' under 'pep_ms'"),
        (in_one_row("record", None), r"bad_cell: Row 3 .* names no record"),
        (in_one_row("subject", pl.lit("z")), r"conflicting_subjects: Record 'a'"),
    ],
)
def test_a_faulty_reference_is_refused_by_its_cause(change, expected):
    assert re.match(expected, refusal(evaluate(BEATS, REFERENCE.with_columns(change))))


@pytest.mark.parametrize(
    ("beats", "given", "expected"),
    [
        (BEATS, REFERENCE.drop("r_s"), r"missing_columns: The reference needs each beat's time"),
        (BEATS, REFERENCE.drop("pep_ms", "lvet_ms"), r"missing_columns: .* needs pep_ms"),
        (BEATS, REFERENCE.drop("record"), r"missing_columns: .* 'record' column, to tell 3"),
        (BEATS, pl.DataFrame({"x": [1]}), r"missing_columns: .* has 'x'"),
        (BEATS, REFERENCE.clear(), r"empty_table: The reference"),
        (BEATS.drop("record"), REFERENCE, r"missing_columns: The beat table needs a 'record'"),
        (BEATS.drop("r_s"), REFERENCE, r"missing_columns: The beat table needs one of r_s"),
        (BEATS.with_columns(R * 1000), REFERENCE, r"mixed_units: The beat table's r_s .* millis"),
        (BEATS.with_columns(PEP / 1000), REFERENCE, r"mixed_units: Row 1 of the beat table"),
        (BEATS.with_columns(pep_ms=None, lvet_ms=None), REFERENCE, r"nothing_timed: .* 24 match"),
    ],
)
def test_tables_that_cannot_be_compared_are_refused_by_their_cause(beats, given, expected):
    assert re.match(expected, refusal(evaluate(beats, given)))
