"""What every method that times valves from an ECG and heart sound must do."""

import pickle
from functools import cache

import attrs
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from returns.pipeline import is_successful

import systolia as sy

METHODS = (sy.Ensemble(), sy.Paiva(), sy.Shokouhmand())
REASONS = {reason.name.lower() for reason in sy.Reason if reason}
# The methods define their marks differently, and all miss the valves by a steady offset. This
# bound shows that they timed the right sound; the comparisons with a clean run are the tight ones.
RIGHT_SOUND_MS = 35.0

simulate = cache(sy.simulate)
CLEAN = simulate(0)


@pytest.fixture(params=METHODS, ids=lambda method: method.name)
def method(request):
    return request.param


def table_of(recording, method):
    """The beat table, after the checks that hold for any input."""
    table = sy.analyze(recording, sy.Config(method)).unwrap().to_polars()
    assert table.height
    for column in table.select(pl.col(pl.Float64)):
        assert column.drop_nulls().is_finite().all(), column.name
    for name in ("ao_s", "ac_s", "pep_ms", "lvet_ms", "qs2_ms", "pep_lvet"):
        assert (table[name].is_null() == table["reason"].is_not_null()).all(), name
    assert set(table["reason"].drop_nulls()) <= REASONS
    assert table["quality"].is_between(0, 1).all()
    return table


@cache
def clean_table(method):
    return table_of(CLEAN.recording, method)


def timed(table):
    return table.filter(pl.col("reason").is_null())


def nearest(table, other):
    """The row of `other` for each beat of `table`."""
    gaps_s = table["r_s"].to_numpy()[:, None] - other["r_s"].to_numpy()
    return other[np.abs(gaps_s).argmin(axis=1)]


def assert_true_to(table, truth, share=0.9):
    """No beat is invented, enough are timed, and the marks lie on the right sounds."""
    assert_allclose(table["r_s"], nearest(table, truth)["r_s"], atol=0.012)
    good = timed(table)
    assert good.height >= share * truth.height
    true = nearest(good, truth)
    for name in ("q_s", "ao_s", "ac_s"):
        error_ms = 1000 * (good[name] - true[name]).abs()
        assert error_ms.median() < RIGHT_SOUND_MS, name
        assert error_ms.max() < 2 * RIGHT_SOUND_MS, name


def assert_as_if_clean(table, method, within_ms=2.0, share=0.9):
    assert_true_to(table, CLEAN.truth, share)
    good = timed(table)
    clean = nearest(good, clean_table(method))
    for name in ("pep_ms", "lvet_ms"):
        assert (good[name] - clean[name]).abs().median() <= within_ms, name


def changed(change, kinds=("ecg", "pcg"), recording=CLEAN.recording):
    """The recording with `change(samples, times_s)` for the samples of some kinds."""

    def apply(kind, signal):
        if kind not in kinds:
            return signal
        return attrs.evolve(signal, samples=change(signal.samples, signal.times_s))

    return recording.map_signals(apply)


def white_noise(samples, _):
    return np.random.default_rng(1).normal(size=len(samples))


def flat(samples, _):
    return np.full(len(samples), 3.0)


def problem_of(recording, method):
    result = sy.analyze(recording, sy.Config(method))
    assert not is_successful(result)
    assert result.failure().message
    assert "\n" not in result.failure().message
    return result.failure()


def test_a_clean_recording_gives_every_beat(method):
    table = clean_table(method)
    assert table.height == CLEAN.truth.height
    assert_true_to(table, CLEAN.truth, share=0.95)
    good = timed(table)
    assert_allclose(good["pep_ms"], 1000 * (good["ao_s"] - good["q_s"]))
    assert_allclose(good["qs2_ms"], good["pep_ms"] + good["lvet_ms"])
    assert_allclose(good["pep_lvet"], good["pep_ms"] / good["lvet_ms"])
    assert_allclose(table["rr_ms"][1:], CLEAN.truth["rr_ms"][1:], atol=2)
    for name in ("s1_s", "s2_s"):
        assert (good[name] - nearest(good, CLEAN.truth)[name]).abs().median() < 0.02, name


def test_every_method_and_input_gives_one_schema(method):
    ecg_alone = table_of(attrs.evolve(CLEAN.recording, pcg=[]), method)
    assert ecg_alone["reason"].to_list() == ["no_chest_sensor"] * CLEAN.truth.height
    assert ecg_alone.schema == clean_table(method).schema == clean_table(METHODS[0]).schema


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_follows_pep(method, seed):
    true_ms = (60, 85, 110, 135, 160)
    recordings = (simulate(seed, duration_s=20, pep_ms=pep_ms).recording for pep_ms in true_ms)
    found_ms = [table_of(recording, method)["pep_ms"].median() for recording in recordings]
    assert 0.9 <= np.polyfit(true_ms, found_ms, 1)[0] <= 1.1


def test_the_estimate_follows_lvet(method):
    short, long = (table_of(simulate(0, lvet_ms=ms).recording, method) for ms in (220, 340))
    assert long["lvet_ms"].median() - short["lvet_ms"].median() == pytest.approx(120, abs=4)


@pytest.mark.parametrize("gain", [-1.0, 1e-6, -1e6])
@pytest.mark.parametrize("kind", ["ecg", "pcg"])
def test_negating_or_scaling_changes_nothing(method, kind, gain):
    table, clean = table_of(changed(lambda x, _: gain * x, [kind]), method), clean_table(method)
    assert table["reason"].equals(clean["reason"])
    for name in ("r_s", "q_s", "ao_s", "ac_s"):
        assert_allclose(table[name], clean[name], atol=1e-5)


def test_each_sensor_has_its_own_start(method):
    sound = CLEAN.recording.between(1.2345, 99).pcg
    assert_as_if_clean(table_of(attrs.evolve(CLEAN.recording, pcg=sound), method), method)


def test_moving_the_clock_moves_every_event(method):
    later = CLEAN.recording.map_signals(lambda _, signal: attrs.evolve(signal, start_s=1000.25))
    for name in ("r_s", "q_s", "ao_s", "ac_s"):
        assert_allclose(
            table_of(later, method)[name] - 1000.25, clean_table(method)[name], atol=1e-3
        )


def test_a_late_sound_lengthens_pep_alone(method):
    late = [attrs.evolve(signal, start_s=0.02) for signal in CLEAN.recording.pcg]
    table, clean = table_of(attrs.evolve(CLEAN.recording, pcg=late), method), clean_table(method)
    assert (table["pep_ms"] - clean["pep_ms"]).median() == pytest.approx(20, abs=1.5)
    assert (table["lvet_ms"] - clean["lvet_ms"]).median() == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize(
    ("ecg_hz", "pcg_hz"), [(999.99, 999.99), (512, 22_330), (250, 44_100), (2000, 96_000)]
)
def test_each_sensor_has_its_own_rate(method, ecg_hz, pcg_hz):
    usual = simulate(0, duration_s=10)
    other = sy.simulate(0, duration_s=10, rate_hz={"ecg": ecg_hz, "pcg": pcg_hz})
    table, expected = table_of(other.recording, method), table_of(usual.recording, method)
    assert_true_to(table, other.truth)
    for name in ("pep_ms", "lvet_ms"):
        assert table[name].median() == pytest.approx(expected[name].median(), abs=3), name


def test_an_ecg_at_100_hz(method):
    table = table_of(sy.simulate(0, rate_hz={"ecg": 100}).recording, method)
    assert_as_if_clean(table, method, within_ms=8)


def test_sound_at_100_hz_gives_right_beats_or_none(method):
    table = table_of(simulate(0, rate_hz=100).recording, method)
    assert table.height == CLEAN.truth.height
    if timed(table).height:
        assert_true_to(table, CLEAN.truth, share=0)


def test_an_analysis_pickles_and_compares(method):
    first, second = (sy.analyze(CLEAN.recording, sy.Config(method)).unwrap() for _ in range(2))
    restored = pickle.loads(pickle.dumps(first))
    assert first == second == restored
    assert restored.to_polars().equals(first.to_polars())
    assert not restored.intervals.ao_s.flags.writeable
    assert first != sy.analyze(simulate(0, pep_ms=135).recording, sy.Config(method)).unwrap()


def test_a_single_nan(method):
    at_s = CLEAN.truth["ao_s"][10]
    holed = changed(lambda x, t: np.where(np.arange(len(x)) == np.searchsorted(t, at_s), np.nan, x))
    table = table_of(holed, method)
    assert_as_if_clean(table, method, within_ms=0.5)
    assert table["reason"].equals(clean_table(method)["reason"])


@pytest.mark.parametrize("kinds", [("ecg", "pcg"), ("ecg",), ("pcg",)], ids="+".join)
def test_ten_seconds_of_nan(method, kinds):
    table = table_of(changed(lambda x, t: np.where((t > 10) & (t < 20), np.nan, x), kinds), method)
    assert_as_if_clean(table, method, share=0.55)
    inside = table.filter(pl.col("r_s").is_between(10, 19.9))
    assert set(inside["reason"]) == (set() if "ecg" in kinds else {"signal_gap"})
    assert table["rr_ms"].max() < 1000


@pytest.mark.parametrize("useless", [flat, white_noise])
def test_no_heart_in_any_signal_is_a_problem(method, useless):
    assert "ECG" in problem_of(changed(useless), method).message


@pytest.mark.parametrize("useless", [flat, white_noise])
def test_a_useless_ecg_beside_good_sound_times_nothing(method, useless):
    recording = changed(useless, ["ecg"])
    if is_successful(sy.analyze(recording, sy.Config(method))):
        table = table_of(recording, method)
        assert table["r_s"].is_null().all()
        assert set(table["reason"]) == {"no_ecg"}
    else:
        assert "ECG" in problem_of(recording, method).message


@pytest.mark.parametrize("useless", [flat, white_noise, lambda x, _: x * np.nan])
def test_useless_sound_beside_a_good_ecg_gives_null_beats(method, useless):
    table = table_of(changed(useless, ["pcg"]), method)
    assert_allclose(table["r_s"], CLEAN.truth["r_s"], atol=0.005)
    assert set(table["reason"]) <= {"no_s1", "signal_gap"}
    assert table["s1_s"].is_null().all()


@pytest.mark.parametrize("useless", [flat, white_noise])
def test_sound_that_turns_useless_is_timed_only_until_then(method, useless):
    spoilt = changed(lambda x, t: np.where(t < 15.3, x, 0.02 * useless(x, t)), ["pcg"])
    table = table_of(spoilt, method)
    assert_as_if_clean(table, method, share=0.4)
    assert timed(table)["ao_s"].max() < 15.3


def test_45_seconds_of_flat_lead_in(method):
    def lead_in(_, signal):
        samples = np.pad(signal.samples, (int(45 * signal.rate_hz), 0))
        return attrs.evolve(signal, samples=samples, start_s=-45.0)

    assert_as_if_clean(table_of(CLEAN.recording.map_signals(lead_in), method), method)


def test_three_beats_give_no_finding(method):
    three = simulate(0, duration_s=5.5, heart_rate_bpm=33)
    assert three.truth.height == 3
    result = sy.analyze(three.recording, sy.Config(method))
    if is_successful(result):
        assert result.unwrap().verdict.finding == "indeterminate"
        # Too few for the ECG's detector, they may be found in the sound, and so at S1.
        table = table_of(three.recording, method)
        event = "s1_s" if table["r_s"].is_null().all() else "r_s"
        assert_allclose(table[event], three.truth[event], atol=0.02)
    else:
        assert "beats" in problem_of(three.recording, method).message


@pytest.mark.parametrize(
    "options",
    [
        {"ecg_shape": "tall_t"},
        {"heart_rate_bpm": 30},
        {"heart_rate_bpm": 200},
        {"mains_hz": 50},
        {"mains_hz": 60, "wander": 1.0},
    ],
    ids=str,
)
def test_unusual_hearts_and_ecgs(method, options):
    simulation = simulate(0, **options)
    table = table_of(simulation.recording, method)
    assert table.height == simulation.truth.height
    assert_true_to(table, simulation.truth)


def test_a_qrs_without_a_q_wave(method):
    simulation = simulate(0, ecg_shape="no_q")
    table = table_of(simulation.recording, method)
    assert_true_to(table, simulation.truth)
    assert (table["q_s"] - simulation.truth["q_s"]).abs().median() < 0.015


@pytest.mark.parametrize(("dtype", "top"), [(np.int8, 127), (np.int16, 32_767), (np.float32, 1e4)])
def test_any_type_of_sample(method, dtype, top):
    gain = top / max(np.abs(signal.samples).max() for signal in CLEAN.recording.signals)
    recording = changed(lambda x, _: np.rint(gain * x).astype(dtype))
    assert_as_if_clean(table_of(recording, method), method)


def test_clipping(method):
    recording = changed(lambda x, _: x.clip(-0.6 * np.abs(x).max(), 0.6 * np.abs(x).max()))
    assert_as_if_clean(table_of(recording, method), method, within_ms=5)


@pytest.mark.parametrize("level", [0.0, 512.0, np.nan])
def test_one_dead_channel_among_good_ones(method, level):
    dead = sy.Signal(np.full(30_000, level), 1000.0, "dead")
    good = CLEAN.recording
    table = table_of(sy.Recording(ecg=[dead, *good.ecg], pcg=[dead, *good.pcg]), method)
    assert_as_if_clean(table, method, within_ms=0.5)
    assert set(timed(table)["channel"]) <= {"apex", "sternum"}


def test_sound_shorter_than_the_ecg(method):
    short = attrs.evolve(CLEAN.recording, pcg=CLEAN.recording.between(0, 18).pcg)
    table = table_of(short, method)
    assert_as_if_clean(table, method, share=0.5)
    assert set(table.filter(pl.col("q_s") > 18)["reason"]) == {"signal_gap"}


@pytest.mark.parametrize("short", ["apex", "sternum"])
def test_one_sound_channel_shorter_than_the_other(method, short):
    recording = CLEAN.recording.map_signals(
        lambda _, s: s.between(0, 18 if s.name == short else 99)
    )
    table = table_of(recording, method)
    assert_true_to(table, CLEAN.truth)
    assert short not in table.filter(pl.col("q_s") > 18)["channel"]
