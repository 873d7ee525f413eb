"""A calibration or a model says so when it meets settings other than those of its fit."""

import attrs
import pytest

import systolia as sy
from systolia import evaluation
from tests.evaluation.support import cohort, estimates, reference

RECORDING = sy.simulate(duration_s=10, scg=1, gcg=1).recording
CONFIG = sy.Config(sy.Paiva(), latency=sy.Latency(pcg_ms=15))


def calibration_for(given):
    return evaluation.fit_calibration(estimates(reference(), 5), reference(), given).unwrap().fitted


def warnings_of(config, recording=RECORDING):
    return {w.code: w.message for w in sy.analyze(recording, config).unwrap().verdict.warnings}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"latency": sy.Latency()}, "latency.pcg_ms=15.0 (now 0.0)"),
        ({"drift": sy.Drift(pcg_ppm=20)}, "drift.pcg_ppm=0.0 (now 20.0)"),
        ({"method": sy.Paiva(estimate="mode")}, "method.estimate=mean (now mode)"),
    ],
)
def test_a_stored_calibration_names_the_setting_that_changed(tmp_path, change, named):
    stored = evaluation.save_calibration(calibration_for(CONFIG), tmp_path / "c.json")
    same = attrs.evolve(CONFIG, calibration=stored.bind(evaluation.load_calibration).unwrap())
    assert warnings_of(same) == {}
    assert named in warnings_of(attrs.evolve(same, **change))["fitted_with_other_settings"]


def test_what_is_unknown_or_moves_no_mark_gives_no_warning():
    assert warnings_of(attrs.evolve(CONFIG, calibration=calibration_for(sy.Paiva()))) == {}
    latency, calibration = sy.Latency(pcg_ms=15, gcg_ms=9), calibration_for(CONFIG)
    idle = attrs.evolve(CONFIG, calibration=calibration, latency=latency, min_beats=8)
    assert warnings_of(idle, attrs.evolve(RECORDING, gcg=())) == {}


@pytest.mark.parametrize("method", [sy.Paiva(), sy.Shokouhmand()], ids=["P", "S"])
def test_a_calibration_of_the_first_revision_is_stale(method):
    calibration = sy.Calibration(method=method.name, revision=1)
    assert "stale_calibration" in warnings_of(sy.Config(method, calibration=calibration))


def test_a_model_remembers_its_latency():
    features, truth = cohort()
    model = evaluation.fit_lasso(features, truth.head(100), config=sy.Config()).unwrap().fitted
    config = sy.Config(sy.Dehkordi(model))
    assert "fitted_with_other_settings" not in warnings_of(config)
    late = attrs.evolve(config, latency=sy.Latency(scg_ms=5))
    assert "model was fitted with latency.scg_ms" in warnings_of(late)["fitted_with_other_settings"]
