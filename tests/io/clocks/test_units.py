from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

import systolia as sy
from systolia.io import describe
from tests.io.support import UNIX_S, clocks, codes, columns, noise, refusal, table

TIMES_S = np.arange(6000) / 500
ECG = noise(6000)[0]
RIGHT = [(500, 0, 6000)]


def whole(per_second, origin=0):
    return origin + np.rint(TIMES_S * per_second).astype(np.int64)


def written(style, start=datetime(2024, 3, 5, 10, 59, 55)):
    return [(start + timedelta(seconds=time_s)).strftime(style) for time_s in TIMES_S]


SURE = {
    "Excel's days": {"time": 45356.43 + TIMES_S / 86400},
    "Excel's days, rounded": {"time": (45356.43 + TIMES_S / 86400).round(8)},
    "MATLAB's days": {"t": 739316.43 + TIMES_S / 86400},
    ".NET's ticks": {"timestamp": whole(1e7, 638452308300000000)},
    "Windows' ticks": {"timestamp": whole(1e7, 133541076300000000)},
    "stated ticks": {"time_100ns": whole(1e7)},
    "hours": {"Time (h)": TIMES_S / 3600},
    "since 2000": {"timestamp": whole(1e9, 599616050000000000)},
    "since power-on": {"timestamp": whole(1e3, 81234)},
    "before a trigger": {"Time (s)": TIMES_S - 6},
    "16 bits": {"millis": whole(1e3, 60000) % 2**16},
    "32 bits": {"time": whole(1e6, 2**32 - 3_000_000) % 2**32},
    "32 bits with a sign": {"time": whole(1e6, 2**32 - 3_000_000) % 2**32 - 2**31},
    "32 bits in seconds": {"time": whole(1e6, 2**32 - 3_000_000) % 2**32 / 1e6},
    "over the hour": {"time": written("%M:%S.%f")},
    "over twelve": {"time": written("%I:%M:%S.%f", datetime(2024, 3, 5, 12, 59, 55))},
    "durations": {"time": [f"0 days 00:00:{time_s:09.6f}" for time_s in TIMES_S]},
    "date, time and fraction": {
        "date": written("%Y-%m-%d"),
        "time": written("%H:%M:%S"),
        "ms": whole(1e3) % 1000,
    },
    "seconds and nanoseconds": {"sec": whole(1e9) // 10**9 + UNIX_S, "nanosec": whole(1e9) % 10**9},
    "a column for each part": {
        "hour": written("%H"),
        "minute": written("%M"),
        "second": written("%S"),
        "millisecond": whole(1e3) % 1000,
    },
    "digits in threes": {"ns": [f"{n:,}".replace(",", " ") for n in whole(1e9, 10**17)]},
    "on some rows only": {"t": [f"{t:.3f}" if n % 20 == 7 else "" for n, t in enumerate(TIMES_S)]},
    "steps": {"dt_ms": np.full(6000, 2)},
    "a fraction": {"time": written("%H:%M:%S"), "fraction": (TIMES_S % 1).round(3)},
    "numbered steps": {"time_step": whole(500), "t": TIMES_S},
    "beside its steps": {"time": TIMES_S, "delta_time": 0.002 + 1e-5 * ECG},
    "beside a coarse one": {"time": written("%H:%M:%S"), "elapsed_ms": whole(1e3)},
    "beside one that stands": {"start_time": np.full(6000, UNIX_S), "t": TIMES_S},
    "beside one that runs down": {"time_left": 12 - TIMES_S, "t": TIMES_S},
    "beside a temperature": {"T": 36.6 + ECG / 10, "time": TIMES_S},
    "ticks beside a date": {"time": written("%H:%M:%S"), "ticks": whole(9000, 77_777)},
}


@pytest.mark.parametrize("way", SURE)
def test_times_that_leave_no_doubt_count_from_the_recordings_start(way, tmp_path):
    recording = sy.read(columns(tmp_path / "x.tsv", **SURE[way], ecg=ECG)).unwrap()
    (signal,) = recording.signals
    assert (signal.rate_hz, signal.start_s) == pytest.approx((500, 0), abs=0.002)
    assert recording.warnings == ()
    np.testing.assert_array_equal(signal.samples, ECG)


@pytest.mark.parametrize(
    "stamps",
    [whole(32768, 123456), TIMES_S / 60, TIMES_S / 3600, 0.43 + TIMES_S / 86400],
    ids=["ticks", "minutes", "hours", "days"],
)
def test_a_rare_unit_is_announced_unless_a_rate_confirms_it(stamps, tmp_path):
    path = table(tmp_path / "x.tsv", stamps, ECG, "time")
    guessed, confirmed = sy.read(path).unwrap(), sy.read(path, rate_hz=500).unwrap()
    assert (clocks(guessed), codes(guessed)) == (RIGHT, ["time_unit_assumed"])
    assert (clocks(confirmed), codes(confirmed)) == (RIGHT, [])


@pytest.mark.parametrize("per_second", [1e4, 1e7, 8000, 19_200_000])
def test_a_guessed_unit_does_not_overrule_the_users_rate(per_second, tmp_path):
    kept = np.r_[:3000, 3100:6000]
    path = table(tmp_path / "x.tsv", whole(per_second)[kept], ECG[kept], "timestamp")
    assert clocks(sy.read(path, rate_hz=500).unwrap()) == RIGHT


def test_a_rate_that_another_file_needs_is_not_forced_on_stamps(tmp_path):
    ecg = table(tmp_path / "ecg.tsv", whole(1e3), ECG, "timestamp")
    pcg = columns(tmp_path / "pcg.tsv", pcg=noise(24000)[0])
    assert clocks(sy.read(ecg, pcg, rate_hz=2000).unwrap()) == [*RIGHT, (2000, 0, 24000)]


def test_a_second_time_column_for_the_same_rows_parts_no_channels(tmp_path):
    host_s = UNIX_S + TIMES_S + 0.001 * np.abs(ECG)
    path = columns(tmp_path / "x.tsv", t=TIMES_S, ecg=ECG, host_time=host_s, pcg=ECG)
    recording = sy.read(path).unwrap()
    assert (clocks(recording), recording.warnings) == (RIGHT * 2, ())


def test_clocks_that_contradict_each_other_are_reported(tmp_path):
    path = columns(tmp_path / "x.tsv", time_s=TIMES_S / 2, elapsed_ms=whole(1e3), ecg=ECG)
    assert codes(sy.read(path).unwrap()) == ["clocks_disagree"]
    settled = sy.read(path, rate_hz=500).unwrap()
    assert (clocks(settled), settled.warnings) == (RIGHT, ())
    stated = columns(tmp_path / "y.tsv", "# fs = 1000\n", time_s=TIMES_S, ecg=ECG)
    assert codes(sy.read(stated).unwrap()) == ["rate_ignored"]


def test_a_spreadsheets_time_of_day_has_no_date(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "ecg.xlsx") as workbook:
        sheet, style = workbook.add_worksheet(), workbook.add_format({"num_format": "hh:mm:ss.000"})
        sheet.write_row("A1", ["time", "ecg"])
        sheet.write_column("A2", (10 * 3600 + 59 * 60 + 56 + TIMES_S) / 86400, style)
        sheet.write_column("B2", ECG)
    pcg = table(tmp_path / "pcg.tsv", written("%Y-%m-%d %H:%M:%S.%f"), ECG, name="pcg")
    assert clocks(sy.read(tmp_path / "ecg.xlsx", pcg).unwrap()) == [(500, 1, 6000), *RIGHT]


def test_a_date_in_its_own_column_keeps_two_days_apart(tmp_path):
    paths = [
        columns(tmp_path / f"{kind}.tsv", date=[day] * 6000, time=written("%X.%f"), **{kind: ECG})
        for kind, day in (("ecg", "2024-03-05"), ("pcg", "2024-03-06"))
    ]
    assert codes(sy.read(*paths).unwrap()) == ["no_overlap"]


def test_the_description_says_which_clock_was_chosen_and_which_not(tmp_path):
    path = columns(tmp_path / "x.tsv", **SURE["beside one that stands"], ecg=ECG, pcg=ECG)
    assert str(describe(path).unwrap()).splitlines()[-2:] == [
        "Clock of 3 to 4: 't' in seconds (the likeliest unit): an even clock",
        "  not used: 'start_time' does not advance",
    ]


def test_rates_by_kind_or_name(tmp_path):
    paths = [columns(tmp_path / "a.tsv", II=ECG), columns(tmp_path / "b.tsv", pcg=noise(12000)[0])]
    assert codes(sy.read(*paths, rate_hz=500).unwrap()) == ["unequal_lengths"]
    recording = sy.read(*paths, rate_hz={"II": 500, "pcg": 1000}).unwrap()
    assert (clocks(recording), recording.warnings) == ([*RIGHT, (1000, 0, 12000)], ())
    assert refusal(*paths, rate_hz={"ecg": 500}).code == "unclear_rate"
    assert refusal(*paths, rate_hz={"V1": 500}).code == "no_such_channel"


@pytest.mark.parametrize(("rate_hz", "told"), [(250, "too low"), (500, None), (1000, "too high")])
def test_a_given_rate_is_tested_against_the_heart(rate_hz, told, tmp_path):
    lead = sy.simulate(1, duration_s=15, rate_hz=500).recording.ecg[0]
    recording = sy.read(columns(tmp_path / "x.tsv", ecg=lead.samples), rate_hz=rate_hz).unwrap()
    found = [(warning.code, told in warning.message) for warning in recording.warnings]
    assert found == ([("unlikely_rate", True)] if told else [])
