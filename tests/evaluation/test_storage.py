"""The two literal files below are as format version 1 wrote them. Never change them."""

import json
import re

import attrs
import numpy as np
import pytest

import systolia as sy
from systolia.evaluation import load_calibration, load_model, save_calibration, save_model
from tests.evaluation.support import fitted, refusal

CALIBRATION_1 = """{
 "format": "systolia calibration", "format_version": 1, "systolia_version": "0.1.0",
 "method": "paiva", "pep_offset_ms": -12.5, "qs2_offset_ms": 4.0
}"""

MODEL_1 = """{
 "format": "systolia model", "format_version": 1, "systolia_version": "0.1.0",
 "features": [
  "max1_ms", "max1_amplitude", "max1_height", "max1_slope",
  "max2_ms", "max2_amplitude", "max2_height", "max2_slope",
  "min1_ms", "min1_amplitude", "min2_ms", "min2_amplitude",
  "diastolic_max_ms", "diastolic_max_amplitude", "diastolic_min1_ms", "diastolic_min1_amplitude",
  "diastolic_min2_ms", "diastolic_min2_amplitude"
 ],
 "axes": [{
  "kind": "scg", "name": "z",
  "mean": [90, 1, 2, 0.1, 50, 0.5, 0.5, 0.1, 70, -1, 120, -0.5, 370, 0.5, 390, -0.5, 350, -0.2],
  "scale": [20, 1, 1, 1, 20, 1, 1, 1, 20, 1, 20, 1, 30, 1, 30, 1, 30, 1],
  "pep_weights_ms": [10, 0, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
  "qs2_weights_ms": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 30, 0, 0, 0, 0, 0],
  "whitening": [
    [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0],
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]
  ],
  "smallest_swing": 1.0, "largest_swing": 3.0,
  "outlines": [[0, 0, 0, 0, 0, 0, 0.5, 0.7, 0.5, -0.7, -0.9, 0.2, 1, 0.8, -1, -0.8, -1, -0.8,
                0.4, 0, 0.5]],
  "outline_weights": [0.4]
 }],
 "pep_mean_ms": 92.0, "qs2_mean_ms": 375.0, "pep_rmse_ms": 9.5, "lvet_rmse_ms": 15.0,
 "error_ratio": 0.5, "subjects": 50, "beats": 220
}"""


def written(folder, text):
    path = folder / "fitted.json"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def drawn_beats(config):
    """Maxima at 55 and 100 ms after Q and at 380 ms, between minima."""
    q_s, times_s = 0.5 + np.arange(12.0), np.arange(13_000) / 1000
    waves = {55: 0.5, 77: -0.8, 100: 1.0, 125: -0.5, 355: -0.2, 380: 0.5, 402: -0.35}
    after_q_ms = (times_s - 0.5) % 1.0 * 1000
    z = sum(size * np.exp(-(((after_q_ms - at) / 7) ** 2)) for at, size in waves.items())
    recording = sy.Recording(scg=[sy.Signal(z, 1000.0, "z")])
    return sy.Beats(recording=recording, config=config, source="ecg", time_s=q_s + 0.04, q_s=q_s)


def test_a_version_1_model_still_opens_and_gives_the_same_intervals(tmp_path):
    beats = drawn_beats(sy.Config(sy.Dehkordi(load_model(written(tmp_path, MODEL_1)).unwrap())))
    intervals = sy.trace_envelopes(beats).bind(sy.score_channels).bind(sy.time_valves).unwrap()
    assert intervals.pep_ms == pytest.approx(92 + 10 * (100 - 90) / 20 + 4 * (55 - 50) / 20)
    assert intervals.qs2_ms == pytest.approx(375 + 30 * (380 - 370) / 30)
    assert set(intervals.pep_sd_ms) == {9.5}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_calibration_still_opens(tmp_path, encoding):
    loaded = load_calibration(written(tmp_path, CALIBRATION_1.encode(encoding))).unwrap()
    assert loaded == sy.Calibration(method="paiva", pep_offset_ms=-12.5, qs2_offset_ms=4)


def test_what_is_saved_comes_back_equal(tmp_path):
    model, calibration = fitted().fitted, sy.Calibration(method="sharma", pep_offset_ms=1 / 3)
    assert save_model(model, tmp_path / "new" / "m.json").bind(load_model).unwrap() == model
    saved = save_calibration(calibration, tmp_path / "c.json")
    assert saved.bind(load_calibration).unwrap() == calibration


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MODEL_1[:900], "damaged_fit_file: .* not complete JSON"),
        ("", "damaged_fit_file"),
        (b"\x80\x04\x95pickled", "damaged_fit_file"),
        ("[" * 100_000, "damaged_fit_file"),
        (MODEL_1.replace('"scale"', '"scales"'), "damaged_fit_file: .* lacks 'scale'"),
        (MODEL_1.replace("[90, 1, ", "[90, "), "damaged_fit_file: .* 18 numbers"),
        (MODEL_1.replace("[90, 1, ", "[NaN, 1, "), "damaged_fit_file: .* finite"),
        (MODEL_1.replace("[20, 1, ", "[0, 1, "), "damaged_fit_file: .* positive"),
        (MODEL_1.replace("[0.4]", "[]"), "damaged_fit_file: .* outline"),
        (MODEL_1.replace("92.0", "null"), "damaged_fit_file"),
        (MODEL_1.replace('"max1_ms"', '"other"'), "damaged_fit_file: .* features"),
        (MODEL_1.replace('version": 1,', 'version": "1",'), "damaged_fit_file: .*format_version"),
        (MODEL_1.replace('version": 1,', 'version": 3,'), "newer_fit_file: .* upgrade"),
        (CALIBRATION_1, "wrong_fit_file: .* holds a systolia calibration"),
        ("[1, 2]", "wrong_fit_file: .* holds other JSON"),
    ],
    ids=lambda value: str(len(value)),
)
def test_a_file_that_is_not_a_sound_model_is_refused(tmp_path, text, expected):
    assert re.match(expected, refusal(load_model(written(tmp_path, text))))


def test_a_calibration_that_lost_an_offset_is_not_read_as_zero(tmp_path):
    lost = written(tmp_path, CALIBRATION_1.replace("qs2_offset_ms", "qs2"))
    assert "lacks 'qs2_offset_ms'" in refusal(load_calibration(lost))


def test_paths_that_cannot_be_used_are_named(tmp_path):
    assert refusal(load_model(tmp_path / "absent.json")).startswith("unreadable_fit_file")
    under_a_file = written(tmp_path, "") / "c.json"
    result = save_calibration(sy.Calibration(method="paiva"), under_a_file)
    assert refusal(result).startswith("cannot_write")


def test_a_calibration_of_an_earlier_revision_is_applied_and_said_to_be_stale(tmp_path):
    old = {"format": "systolia calibration", "format_version": 1, "method": "ensemble"}
    (tmp_path / "old.json").write_text(json.dumps(old | {"pep_offset_ms": -7, "qs2_offset_ms": 3}))
    person = sy.simulate(duration_s=12)
    plain = sy.analyze(person.recording).unwrap()
    stale = load_calibration(tmp_path / "old.json").unwrap()
    fresh = attrs.evolve(stale, revision=sy.Ensemble.revision)
    for calibration, codes in ((stale, ["stale_calibration"]), (fresh, [])):
        verdict = sy.analyze(person.recording, sy.Config(calibration=calibration)).unwrap().verdict
        assert [warning.code for warning in verdict.warnings] == codes
        assert verdict.pep_ms.median == pytest.approx(plain.verdict.pep_ms.median - 7)
