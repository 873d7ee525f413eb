"""A quick part of the ECG accuracy checks, on public recordings."""

import attrs
import numpy as np
import polars as pl
import pytest
from scipy import signal

import systolia as sy
from systolia.sensors.ecg import beats_from_ecg
from systolia.values.reason import Reason


def read(data_dir, folder, name):
    return sy.read(data_dir / folder / f"{name}.hea").unwrap()


def detect(*leads):
    return beats_from_ecg(sy.Recording(ecg=leads), sy.Config())


def labelled_s(data_dir, folder, name, **only):
    labels = pl.read_parquet(data_dir / "labels" / f"{folder}.parquet")
    return labels.filter(record=name, **only)["start_s"].to_numpy()


def errors_s(found_s, true_s):
    """From each true time to the nearest one found."""
    found_s = found_s[np.isfinite(found_s)]
    return found_s[np.searchsorted((found_s[1:] + found_s[:-1]) / 2, true_s)] - true_s


@pytest.mark.parametrize("name", ["100", "105", "119", "207", "208", "232"])
def test_r_peaks_of_hard_arrhythmia_records(data_dir, name):
    lead = read(data_dir, "mitdb", name).ecg[0].between(600, 1200)
    true_s = labelled_s(data_dir, "mitdb", name, label="R")
    true_s = true_s[(true_s > 600) & (true_s < 1200)]
    beats = detect(lead).unwrap()
    hits = np.count_nonzero(abs(errors_s(beats.time_s, true_s)) <= 0.075)
    assert 200 * hits / (beats.count + len(true_s)) >= 99


def test_ventricular_bigeminy_is_barred_and_nothing_else(data_dir):
    labels = pytest.importorskip("wfdb").rdann(str(data_dir / "mitdb" / "119"), "atr")
    ventricular_s = labels.sample[np.array(labels.symbol) == "V"] / labels.fs
    beats = detect(read(data_dir, "mitdb", "119").ecg[0]).unwrap()
    barred_s = beats.time_s[beats.reason == Reason.ECTOPIC]
    assert (abs(errors_s(barred_s, ventricular_s)) < 0.1).all()
    assert len(barred_s) <= len(ventricular_s) + 3


def ventricular_errors_s(data_dir, name, window_s):
    labels = pytest.importorskip("wfdb").rdann(str(data_dir / "mitdb" / name), "atr")
    lead = read(data_dir, "mitdb", name).ecg[0]
    windows = (lead.between(start_s, start_s + window_s) for start_s in range(0, 1200, window_s))
    found_s = np.concatenate([detect(window).unwrap().time_s for window in windows])
    true_s = labels.sample[np.array(labels.symbol) == "V"] / labels.fs
    return errors_s(found_s, true_s[true_s < 1200])


def test_inverted_ventricular_beats_within_fibrillation_are_found(data_dir):
    assert np.mean(abs(ventricular_errors_s(data_dir, "203", 1200)) < 0.1) > 0.93


def test_notched_ventricular_beats_keep_their_r_peak(data_dir):
    errors = ventricular_errors_s(data_dir, "208", 30)
    assert np.mean((errors > 0.05) & (errors < 0.15)) < 0.01


@pytest.mark.parametrize("name", ["a0016", "a0165", "a0195", "a0293", "a0311"])
def test_a_monitors_band_keeps_the_onset_of_a_lead_with_sound_in_it(data_dir, name):
    lead = read(data_dir, "cinc-ecg-pcg", name).ecg[0]
    sections = signal.butter(2, (5, 30), "bandpass", fs=lead.rate_hz, output="sos")
    cut = sy.Signal(signal.sosfiltfilt(sections, np.nan_to_num(lead.samples)), lead.rate_hz)
    whole, narrow = detect(lead).unwrap(), detect(cut).unwrap()
    assert abs(np.nanmedian(errors_s(narrow.q_s, whole.q_s))) < 0.01
    assert [warning.code for warning in narrow.warnings] == ["ecg_narrow_band"]


def test_qrs_onsets_agree_with_cardiologists(data_dir):
    errors = []
    for path in sorted((data_dir / "ludb").glob("*.hea"))[::3]:
        beats = detect(read(data_dir, "ludb", path.stem).ecg[1]).unwrap()
        errors.extend(1000 * errors_s(beats.q_s, labelled_s(data_dir, "ludb", path.stem)))
    near = np.array([error for error in errors if abs(error) <= 150])
    assert len(near) >= 0.98 * len(errors)
    assert np.abs(near).mean() <= 7


@pytest.mark.parametrize("name", ["45", "93"])
def test_paced_hearts_are_barred(data_dir, name):
    reason = detect(*read(data_dir, "ludb", name).ecg).unwrap().reason
    assert np.mean(reason == Reason.PACED) > 0.7


@pytest.mark.parametrize("name", ["a0016", "a0025", "a0165", "a0204", "a0400"])
def test_sound_in_the_lead_adds_no_beats_and_no_width(data_dir, name):
    beats = detect(*read(data_dir, "cinc-ecg-pcg", name).ecg).unwrap()
    assert np.nanmin(beats.rr_ms) > 500
    assert not (beats.qrs_ms[beats.reason == 0] >= 120).any()


@pytest.mark.parametrize("name", ["a0119", "a0228", "a0366"])
def test_leads_without_an_ecg_are_refused(data_dir, name):
    assert detect(*read(data_dir, "cinc-ecg-pcg", name).ecg).failure().code == "ecg_only_noise"


def test_heart_sounds_given_as_ecg_are_refused(data_dir):
    for path in sorted((data_dir / "cinc-ecg-pcg").glob("*.hea"))[::10]:
        recording = read(data_dir, "cinc-ecg-pcg", path.stem)
        swapped = attrs.evolve(recording, ecg=recording.pcg)
        assert beats_from_ecg(swapped, sy.Config()).value_or(None) is None
