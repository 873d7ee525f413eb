import json
import math
import pickle

import attrs
import numpy as np
import polars as pl
import pytest
from scipy import stats

from systolia import extras
from systolia.evaluation import agreement, compare_methods, evaluate, match_beats, plot_bland_altman
from tests.evaluation.support import estimates, reference, refusal


def pep_row(given, errors_ms, **options):
    pairs = match_beats(estimates(given, np.array(errors_ms, float)), given).unwrap()
    return agreement(pairs, **options).row(0, named=True)


def test_a_worked_case_with_unequal_subjects():
    given = pl.concat([reference("a", 2), reference("b", 4)])
    # Means 2 and -7 about -4: among = 2·36 + 4·9 = 108, within = (2 + 20) / 4 = 5.5, and the
    # usual size is (36 - 20) / 6.
    sd_ms = math.sqrt(5.5 + (108 - 5.5) / (16 / 6))
    assert pep_row(given, [1, 3, -4, -6, -8, -10]) == pytest.approx(
        {
            "interval": "pep",
            "subjects": 2,
            "beats": 6,
            "mae_ms": 32 / 6,
            "mae_sd_ms": stats.tstd([1, 3, 4, 6, 8, 10]),
            "rmse_ms": math.sqrt(226 / 6),
            "bias_ms": -4.0,
            "sd_ms": sd_ms,
            "lower_ms": -4 - 1.96 * sd_ms,
            "upper_ms": -4 + 1.96 * sd_ms,
            "in_range_share": 0.5,
            "timed_share": 1.0,
        }
    )


def test_the_limits_follow_scipys_analysis_of_variance():
    errors = np.random.default_rng(0).normal([[-6], [1], [9]], 2.0, (3, 8))
    within = errors.var(axis=1, ddof=1).mean()
    among = stats.f_oneway(*errors).statistic * within
    expected = math.sqrt(within + (among - within) / 8)
    assert pep_row(reference(), errors.ravel())["sd_ms"] == pytest.approx(expected)
    assert expected > errors.std(ddof=1)


@pytest.mark.parametrize("given", [reference("abcd", 1), reference("a", 4)])
def test_one_beat_each_or_one_subject_gives_the_plain_sd(given):
    assert pep_row(given, [1, -2, 5, 9])["sd_ms"] == pytest.approx(stats.tstd([1, -2, 5, 9]))


def test_one_beat_has_no_limits():
    row = pep_row(reference("a", 1), [3])
    assert (row["rmse_ms"], row["sd_ms"], row["lower_ms"]) == (3.0, None, None)


def test_the_margin_widens_the_references_range():
    given = reference("a", 5).with_columns(pep_low_ms=96.0, pep_high_ms=110.0)
    errors_ms = [-9.5, -9, 0, 15, 15.5]
    assert pep_row(given, errors_ms)["in_range_share"] == 0.6
    assert pep_row(given, errors_ms, margin_ms=0)["in_range_share"] == 0.2


def test_channel_rates_count_the_timed_beats():
    given = reference("a", 5)
    beats = estimates(given, np.array([2, -4, 6, 1, np.nan]), np.array([0, 0, 0, 0, np.nan]))
    beats = beats.with_columns(channel=pl.Series(["apex", "apex", "apex", "base", "base"]))
    channels = evaluate(beats, given).unwrap().channels
    assert channels[:, :4].rows() == [("apex", 3, 0.75, 4.0), ("base", 1, 0.25, 1.0)]


def test_two_methods_are_compared_as_scipy_does_on_their_common_beats():
    given, rng = reference("abcde"), np.random.default_rng(1)
    first, second = rng.normal(0, 4, 40), rng.normal(3, 9, 40)
    table = compare_methods(estimates(given, first), estimates(given, second)[8:], given).unwrap()
    first, second = np.abs(first[8:]), np.abs(second[8:])
    by_beat = stats.ttest_rel(first, second)
    by_subject = stats.ttest_rel(*(errors.reshape(4, 8).mean(axis=1) for errors in (first, second)))
    normal = [stats.kstest(e, stats.norm(e.mean(), e.std(ddof=1)).cdf)[1] for e in (first, second)]
    expected = ("pep", 4, 32, first.mean(), second.mean(), *normal, *by_beat, *by_subject)
    assert table.row(0) == pytest.approx(expected)
    assert table.row(1) == ("lvet", 4, 32, 0.0, 0.0, *[None] * 6)


def test_methods_without_common_beats_are_not_compared():
    given = reference("ab")
    result = compare_methods(estimates(given)[:8], estimates(given)[8:], given)
    assert refusal(result).startswith("no_common_beats")


# PEP over an LVET of 290 ms lies in the band from 87 to 116 ms.
CALLS = reference("abcd", 4).with_columns(
    pep_ms=pl.Series([100, 100, 100, 130, 70, 70, 70, 100, 140, 140, 140, 140, 100, 100, 100, 100])
)


def test_the_finding_against_labels_alone():
    labels = pl.DataFrame({"record": list("abcd"), "abnormal": ["no", "No", "yes", "0"]})
    found = evaluate(CALLS, labels).unwrap()
    assert found.subjects["accuracy"].to_list() == [0.75, 0.25, 1.0, 1.0]
    assert attrs.asdict(found.finding) == pytest.approx(
        {
            "subjects": 4,
            "beat_accuracy": 0.75,
            "beat_accuracy_sd": stats.tstd([0.75, 0.25, 1.0, 1.0]),
            "accuracy": 0.75,
            "sensitivity": 1.0,
            "specificity": 2 / 3,
        }
    )
    assert "specificity 66.7%" in repr(found)


def test_the_finding_against_the_references_own_ratio():
    given = reference("a", 4).with_columns(pep_ms=pl.Series([100, 130, 130, 130]))
    found = evaluate(CALLS, given).unwrap()
    rates = found.subjects.select("accuracy", "sensitivity", "specificity")
    assert rates.row(0) == pytest.approx((0.5, 1 / 3, 1.0))
    assert (found.finding.sensitivity, found.finding.specificity) == (0.0, None)
    assert evaluate(CALLS, given, band=(0.2, 0.5)).unwrap().finding.accuracy == 1.0


def test_a_subject_with_two_labels_is_refused():
    labels = pl.DataFrame({"record": ["a", "b"], "subject": "x", "abnormal": [True, False]})
    assert refusal(evaluate(CALLS, labels)).startswith("conflicting_labels: Subject 'x'")


def test_an_evaluation_is_a_value_that_json_can_hold():
    found = evaluate(CALLS, reference("abcd", 4)).unwrap()
    assert pickle.loads(pickle.dumps(found)) == found
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["matched_beats"] == 16


def test_the_plot_draws_each_beat_and_the_limits():
    found = evaluate(CALLS, reference("abcd", 4).drop("lvet_ms")).unwrap()
    (axes,) = plot_bland_altman(found.pairs).unwrap().axes
    _, beats, subjects, *levels = axes.lines
    assert beats.get_xydata()[3].tolist() == [115.0, 30.0]
    assert list(subjects.get_ydata()) == [7.5, -22.5, 40.0, 0.0]
    expected = found.agreement.select("bias_ms", "lower_ms", "upper_ms").row(0)
    assert tuple(line.get_ydata()[0] for line in levels) == expected


def test_a_missing_extra_is_named(monkeypatch):
    given = reference()
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    assert "[report]" in refusal(plot_bland_altman(match_beats(given, given).unwrap()))
    assert "[learn]" in refusal(compare_methods(given, given, given))
