import numpy as np
import polars as pl
import pytest

from systolia.evaluation import evaluate


def beats(**peps_ms):
    times = {"r_s": np.arange(20.0), "lvet_ms": 290.0}
    return pl.concat(
        pl.DataFrame(times).with_columns(record=pl.lit(name), pep_ms=pl.lit(pep_ms, pl.Float64))
        for name, pep_ms in peps_ms.items()
    )


def warned(evaluation, code):
    return next((w.message for w in evaluation.warnings if w.code == code), None)


LABELS = pl.DataFrame({"record": list("abcde"), "abnormal": [True, False, True, True, True]})


@pytest.mark.parametrize("truth", [LABELS, beats(a=170, b=100, c=170, d=170, e=170)])
def test_subjects_who_are_untimed_or_misspelt_are_counted_and_named(truth):
    found = evaluate(beats(a=170, b=100, c=None, d=None, E=170), truth).unwrap()
    assert found.finding.subjects == 2
    assert "3 of 5 subjects ('c', 'd', 'e')" in warned(found, "subjects_left_out")
    assert "sensitivity is 25%" in repr(found)
    whole = evaluate(beats(a=170, b=100, c=170, d=170, e=170), truth).unwrap()
    assert warned(whole, "subjects_left_out") is None


@pytest.mark.parametrize("is_timed", [False, True])
def test_subjects_that_are_only_partly_named_are_reported_as_assumed(is_timed):
    table = beats(a=100, b=101, c=102, d=103, e=104)

    def assumed(**subjects):
        subject = pl.col("record").replace_strict(subjects, default=None)
        reference = (table if is_timed else LABELS).with_columns(subject=subject)
        return warned(evaluate(table, reference).unwrap(), "subjects_assumed")

    assert "4 of 5 records ('b', 'c', 'd' and more)" in assumed(a="s1")
    assert assumed(a="s1", b="s2", c="s3", d="d", e="d") is None
