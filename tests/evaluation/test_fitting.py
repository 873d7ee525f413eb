import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import systolia as sy
from benches.checks.dehkordi import shuffled
from systolia.evaluation import compare_axis_sets, fit_calibration, fit_lasso, regression
from systolia.methods.dehkordi.polarity import learnt_weights
from systolia.settings.lasso import FEATURES
from tests.evaluation.support import cohort, estimates, fitted, reference, refusal


def first_people(count):
    features, truth = cohort()
    return features, truth.filter(pl.col("subject").rle_id() < count)


def error_ratios(fit):
    return (fit.agreement["rmse_ms"] / fit.agreement["mean_rmse_ms"]).to_list()


def test_fifty_left_out_subjects_have_under_half_the_error_of_the_mean():
    fit = fitted()
    assert fit.agreement["subjects"].to_list() == [50] * 3
    assert max(error_ratios(fit)) < 0.5
    assert fit.warnings == ()
    assert fit.fitted.pep_rmse_ms == fit.agreement["rmse_ms"][0]


def test_references_shuffled_between_subjects_are_predicted_no_better_than_by_the_mean():
    features, truth = cohort()
    fit = fit_lasso(features, shuffled(truth)).unwrap()
    assert min(error_ratios(fit)) > 0.97
    assert "weak_model" in [warning.code for warning in fit.warnings]


def test_a_subjects_own_reference_never_shapes_its_left_out_estimate():
    features, truth = first_people(8)
    is_own = pl.col("subject") == "person 3"
    moved = truth.with_columns(pl.col("pep_ms") + 60 * is_own)
    before, after = (fit_lasso(features, given).unwrap().pairs for given in (truth, moved))
    assert before.filter(is_own)["pep_ms"].equals(after.filter(is_own)["pep_ms"])
    assert not before.filter(~is_own)["pep_ms"].equals(after.filter(~is_own)["pep_ms"])


def test_the_fit_equals_a_scikit_learn_pipeline_searched_over_grouped_folds():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(10), 6)
    x = rng.normal(size=(60, 12)) * rng.lognormal(0, 2, 12)
    y = x[:, :2] / x[:, :2].std(axis=0) @ [5.0, -3.0] + rng.normal(0, 3, 10)[subject]
    strongest = np.abs(StandardScaler().fit_transform(x).T @ y).max() / 60
    search = GridSearchCV(
        make_pipeline(StandardScaler(), Lasso()),
        {"lasso__alpha": strongest * np.geomspace(1, 0.003, 16)},
        cv=PredefinedSplit(subject % 5),
        scoring="neg_mean_squared_error",
    ).fit(x, y)
    ours = regression.cross_validated(x, y[:, None], subject)
    assert ours.predict(x)[:, 0] == pytest.approx(search.predict(x), abs=0.02)


def test_the_baseline_is_the_mean_of_the_other_subjects():
    given = reference("abc", 2).with_columns(pep_ms=pl.Series([90, 90, 100, 100, 110, 110]))
    fit = fit_calibration(estimates(given), given, sy.Paiva()).unwrap()
    assert fit.agreement["mean_rmse_ms"][0] == pytest.approx(np.sqrt((15**2 + 0 + 15**2) / 3))


def test_axis_sets_are_each_scored_as_their_own_fit():
    features, truth = first_people(8)
    table = compare_axis_sets(features, truth).unwrap()
    assert table["axes"].unique(maintain_order=True).to_list() == ["scg_z,gcg_y", "scg_z", "gcg_y"]
    alone = fit_lasso(features, truth, axes=["gcg_y"]).unwrap()
    assert table.filter(axes="gcg_y").drop("axes").equals(alone.agreement)
    assert [axis.name for axis in alone.fitted.axes] == ["gcg_y"]


@pytest.mark.parametrize(
    ("names", "pair"),
    [(("gyro_z", "gyro_x", "gyro_y"), "gyro_x,gyro_y"), (("g1", "g2", "g3"), "g1,g2")],
)
def test_the_usual_sets_hold_the_papers_gx_and_gy(names, pair):
    features, truth = first_people(3)
    three = pl.concat(features.filter(axis="gcg_y").with_columns(axis=pl.lit(n)) for n in names)
    assert set(compare_axis_sets(three, truth).unwrap()["axes"]) == {",".join(names), pair, *names}


def test_one_axis_of_six_must_agree_on_a_way_up_better_than_one_alone():
    outlines = np.outer([1] * 18 + [-1] * 2, np.ones(21))
    assert learnt_weights(outlines, np.arange(20), axes=1) is not None
    assert learnt_weights(outlines, np.arange(20), axes=6) is None


def test_a_small_cohort_is_warned_of():
    fit = fit_lasso(*first_people(3)).unwrap()
    assert {"few_subjects", "polarity_unknown"} <= {warning.code for warning in fit.warnings}


def test_what_a_model_cannot_be_fitted_on_is_named():
    features, truth = first_people(4)
    on_gyroscope = pl.col("axis") == "gcg_y"
    dead = features.with_columns(pl.when(~on_gyroscope).then(pl.col(FEATURES)))
    for result, expected in [
        (fit_lasso(*first_people(1)), "one_subject"),
        (fit_lasso(*first_people(2)), "too_few_subjects"),
        (fit_lasso(features, truth.drop("qs2_ms")), "missing_columns: The reference needs two of"),
        (fit_lasso(features.drop("max1_ms"), truth), "missing_columns: The feature table"),
        (fit_lasso(features.clear(), truth), "missing_axes"),
        (fit_lasso(features, truth, axes=["az"]), "missing_axes: The features have no motion axis"),
        (fit_lasso(features.with_columns(axis=pl.lit("z")), truth), "conflicting_axes: Axis 'z'"),
        (fit_lasso(pl.concat([features, features]), truth), "duplicate_record"),
        (fit_lasso(dead, truth), "no_usable_features"),
    ]:
        assert refusal(result).startswith(expected)


def test_a_calibration_weighs_subjects_alike_and_is_scored_without_its_own():
    given = pl.concat([reference("a", 6), reference("bc", 2)])
    beats = estimates(given, np.repeat([10.0, 13.0, 19.0], [6, 2, 2]), -20.0)
    fit = fit_calibration(beats, given, sy.Paiva()).unwrap()
    assert fit.fitted == sy.Calibration(method="paiva", pep_offset_ms=-14, qs2_offset_ms=6)
    assert fit.pairs["pep_ms"].unique(maintain_order=True).to_list() == [94.0, 98.5, 107.5]
    assert set(fit.pairs["lvet_ms"]) == {290.0}
    assert fit.agreement["uncalibrated_rmse_ms"][1] == 20.0


@pytest.mark.parametrize(("absent", "offsets_ms"), [("lvet_ms", (-10, 0)), ("pep_ms", (0, 20))])
def test_a_calibration_from_one_interval_moves_one_event(absent, offsets_ms):
    given = reference()
    fit = fit_calibration(estimates(given, 10, -20), given.drop(absent), sy.Paiva()).unwrap()
    assert (fit.fitted.pep_offset_ms, fit.fitted.qs2_offset_ms) == offsets_ms
    assert fit.agreement["rmse_ms"].to_list() == [0.0]


def test_what_a_calibration_cannot_be_fitted_on_is_named():
    for given, error_ms, expected in [
        (reference("a"), 5, "one_subject"),
        (reference(), 230, "offset_too_large"),
    ]:
        result = fit_calibration(estimates(given, error_ms), given, sy.Paiva())
        assert refusal(result).startswith(expected)
