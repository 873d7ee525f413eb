import json
import pickle
import subprocess
import sys

import attrs
import numpy as np
import polars as pl
import pytest

import systolia as sy
from systolia.evaluation import evaluate, fit_lasso, motion_features, save_model
from systolia.settings.lasso import FEATURES
from tests.evaluation.support import cohort, fitted, refusal


def person(**options):
    usual = {"duration_s": 20, "pep_ms": 85, "lvet_ms": 295, "pcg": 0, "scg": 1, "gcg": 1}
    return sy.simulate(500, **usual | options)


def analysed(recording, model=None):
    return sy.analyze(recording, sy.Config(sy.Dehkordi(model or fitted().fitted)))


def with_axis(change, **options):
    recording = person(**options).recording
    (axis,) = recording.scg
    return attrs.evolve(recording, scg=[attrs.evolve(axis, samples=change(axis.samples.copy()))])


@pytest.mark.parametrize(("pep_ms", "lvet_ms"), [(78, 300), (112, 255)])
@pytest.mark.parametrize("rate_hz", [500.0, 999.99])
def test_a_new_person_is_timed_with_the_left_out_error_as_uncertainty(pep_ms, lvet_ms, rate_hz):
    simulation = person(pep_ms=pep_ms, lvet_ms=lvet_ms, rate_hz=rate_hz)
    beats, model = analysed(simulation.recording).unwrap().to_polars(), fitted().fitted
    figures = evaluate(beats, simulation.truth).unwrap().agreement
    assert figures["timed_share"].min() > 0.9
    assert figures["rmse_ms"].max() < 10
    assert set(beats["pep_sd_ms"].drop_nulls()) == {model.pep_rmse_ms}
    assert set(beats["lvet_sd_ms"].drop_nulls()) == {model.lvet_rmse_ms}


def test_the_features_put_the_highest_maxima_at_the_valves():
    simulation = person(scg=3, gcg=3)
    table = motion_features(simulation.recording).unwrap()
    assert table.columns[8:26] == list(FEATURES)
    assert table["axis"].n_unique() == 6
    z, truth = table.filter(axis="scg_z"), simulation.truth
    crests_s = {"max1_ms": truth["ao_s"], "diastolic_max_ms": truth["s2_s"] + 0.006}
    for feature, crest_s in crests_s.items():
        assert (z["q_s"] * 1000 + z[feature] - crest_s * 1000).abs().median() < 6
    assert motion_features(simulation.recording, axes=["scg_z"]).unwrap().equals(z)


def test_a_closure_after_the_papers_window_is_missing_and_not_misread():
    slow = person(heart_rate_bpm=48, pep_ms=120, lvet_ms=345).recording
    assert set(analysed(slow).unwrap().to_polars()["reason"]) == {"missing_features"}


def test_gravity_and_a_later_start_change_no_feature():
    recording = person().recording
    moved = attrs.evolve(recording.scg[0].between(0.1, 20), name="moved")
    moved = attrs.evolve(moved, samples=moved.samples + 2000.0)
    table = motion_features(attrs.evolve(recording, scg=[*recording.scg, moved])).unwrap()
    first, second = (table.filter(axis=a).select(FEATURES)[1:] for a in ("scg_z", "moved"))
    assert second.to_numpy() == pytest.approx(first.to_numpy(), abs=1e-3)


def noise(x):
    return np.random.default_rng(0).normal(0, x.std(), len(x))


@pytest.mark.parametrize(
    ("change", "reason", "warning"),
    [
        (noise, "no_motion_pattern", "no_heart_on_axis"),
        (lambda x: np.cumsum(noise(x)) / 10, "no_motion_pattern", "no_heart_on_axis"),
        (lambda x: x * 0 + 9.81, "no_motion_pattern", "no_heart_on_axis"),
        (lambda x: -x, "uncertain", "flipped_axis"),
        (lambda x: x + np.roll(x, 130) * 3, "uncertain", "outside_model_shape"),
        (lambda x: x * np.nan, "signal_gap", None),
        (lambda x: x * 1e300, "no_motion_pattern", "no_heart_on_axis"),
    ],
)
def test_an_axis_unlike_the_training_gives_nulls_with_a_reason(change, reason, warning):
    analysis = analysed(with_axis(change)).unwrap()
    beats = analysis.to_polars()
    assert beats["pep_ms"].count() == beats["pep_sd_ms"].count() == 0
    assert beats["reason"].mode().to_list() == [reason]
    assert [w.code for w in analysis.verdict.warnings] == [warning] * bool(warning)


@pytest.mark.parametrize("gain", [9.81, 1 / 9.81])
def test_another_unit_changes_nothing_but_is_refused_with_raw_amplitudes(gain):
    recording = with_axis(lambda x: x * gain)
    usual, scaled = (analysed(one).unwrap().intervals for one in (person().recording, recording))
    assert scaled.pep_ms == pytest.approx(usual.pep_ms)
    features, truth = cohort()
    raw = fit_lasso(features, truth.head(300), raw_amplitudes=True).unwrap().fitted
    assert analysed(person().recording, raw).unwrap().verdict.beats_measured > 15
    verdict = analysed(recording, raw).unwrap().verdict
    assert verdict.beats_measured == 0
    assert "outside_model_scale" in [warning.code for warning in verdict.warnings]


def test_most_beats_of_real_patients_have_their_features_on_all_six_axes(data_dir):
    paths = sorted((data_dir / "valve-patients").glob("*.hea"))[::5]
    table = pl.concat(motion_features(sy.read(path).unwrap()).unwrap() for path in paths)
    whole = table.group_by("record", "beat").agg(pl.col("reason").is_null().all())
    assert whole["reason"].mean() > 0.7


def test_a_gap_costs_only_its_own_beats():
    def gap(x):
        x[4000:5000] = np.nan
        return x

    beats = analysed(with_axis(gap)).unwrap().to_polars()
    inside = pl.col("q_s").is_between(8 - 0.45, 10)
    assert set(beats.filter(inside)["reason"]) == {"signal_gap"}
    assert beats.filter(~inside)["pep_ms"].null_count() <= 2


def test_a_sensor_flipped_midway_is_timed_up_to_there():
    recording = with_axis(lambda x: np.r_[x[:15000], -x[15000:]], duration_s=60)
    beats = analysed(recording).unwrap().to_polars()
    assert beats.filter(pl.col("r_s") < 27)["pep_ms"].null_count() <= 1
    assert beats.filter(pl.col("r_s") > 31)["pep_ms"].count() == 0


def test_a_window_with_too_few_extrema_has_no_features():
    simulation = person()
    (axis,) = simulation.recording.scg
    from_r_s = axis.times_s[:, None] - simulation.truth["r_s"].to_numpy()
    bumps = attrs.evolve(axis, samples=np.exp(-(((from_r_s - 0.04) / 0.04) ** 2)).sum(axis=1))
    table = motion_features(attrs.evolve(simulation.recording, scg=[bumps], gcg=[])).unwrap()
    assert table["reason"].mode().to_list() == ["missing_features"]
    assert table.drop_nulls("reason")["max1_ms"].count() == 0


def test_a_model_without_weights_never_gives_its_mean():
    model = fitted().fitted
    axes = [attrs.evolve(axis, pep_weights_ms=[0] * 18) for axis in model.axes]
    analysis = analysed(person().recording, attrs.evolve(model, axes=axes, error_ratio=1)).unwrap()
    assert analysis.verdict.beats_measured == 0
    assert [warning.code for warning in analysis.verdict.warnings] == ["weak_model"]


def test_what_the_method_lacks_is_named():
    recording = person().recording
    unfitted = refusal(sy.analyze(recording, sy.Config(sy.Dehkordi())))
    assert unfitted.startswith("no_model")
    assert "systolia fit" in unfitted
    assert refusal(analysed(attrs.evolve(recording, gcg=[]))).startswith(
        "missing_axes: The model needs 'gcg_y' (gcg), and the recording has 'scg_z' (scg)"
    )
    swapped = attrs.evolve(recording, scg=recording.gcg, gcg=recording.scg)
    assert refusal(analysed(swapped)).startswith("missing_axes")
    assert refusal(analysed(attrs.evolve(recording, ecg=[]))).startswith("needs_ecg")
    assert "no motion axis 'az'" in refusal(motion_features(recording, axes=["az"]))
    assert "no motion axis at all" in refusal(motion_features(person(scg=0, gcg=0).recording))


def test_settings_with_a_model_hash_pickle_and_become_json():
    config = sy.Config(sy.Dehkordi(fitted().fitted))
    assert {pickle.loads(pickle.dumps(config))} == {config}
    assert json.loads(json.dumps(config.to_dict()))["method"]["model"]["subjects"] == 50


def test_a_saved_model_predicts_without_scikit_learn_or_scipy(tmp_path):
    script = """
import sys
sys.modules.update(sklearn=None, scipy=None, matplotlib=None)
import systolia as sy
from systolia.evaluation import load_model
config = sy.Config(sy.Dehkordi(load_model(sys.argv[1]).unwrap()))
recording = sy.simulate(500, duration_s=20, pep_ms=85, lvet_ms=295, pcg=0, scg=1, gcg=1).recording
print(sy.analyze(recording, config).unwrap().verdict.pep_ms.median)
"""
    path = save_model(fitted().fitted, tmp_path / "model.json").unwrap()
    printed = subprocess.check_output([sys.executable, "-c", script, path])
    assert float(printed) == analysed(person().recording).unwrap().verdict.pep_ms.median
