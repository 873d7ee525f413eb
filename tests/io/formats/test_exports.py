"""Text and tables as particular programs lay them out."""

import json

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import systolia as sy
from systolia.io import describe, files_behind, find_recordings, read_table
from tests.io import writers
from tests.io.support import clocks, codes, columns, names, noise, refusal
from tests.io.writers import lines, saved

ECG, PCG = noise(1500)
TIMES_S = np.arange(1500) / 250
LABCHART = "Interval=\t0.004 s\nTimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{}\n"


def assert_whole(recording):
    assert (clocks(recording), recording.warnings) == ([(250, 0, 1500)] * 2, ())
    np.testing.assert_array_equal([signal.samples for signal in recording.signals], [ECG, PCG])


@pytest.mark.parametrize("filled_from", [0, 300, 1500])
@pytest.mark.parametrize(
    "leading",
    [
        [],
        [TIMES_S],
        [TIMES_S / 60],
        [TIMES_S, ["3/5/2024"] * 1500],
        [["05.03.2024"] * 1500, [f"10:20:{time_s:06.3f}" for time_s in TIMES_S]],
    ],
    ids=["no time", "seconds", "minutes", "time and date", "date and time of day"],
)
def test_labchart_columns_do_not_shift_when_the_last_starts_empty(leading, filled_from, tmp_path):
    rate = [70 if row >= filled_from else "" for row in range(1500)]
    text = LABCHART.format("ECG\tPCG\tRate") + lines(*leading, ECG, PCG, rate)
    for content in (text, text.replace("\t\n", "\n")):
        assert_whole(sy.read(saved(tmp_path / "x.txt", content)).unwrap())


def test_labchart_times_show_cuts_new_blocks_and_thinning(tmp_path):
    def read(times_s):
        text = LABCHART.format("ECG\tPCG") + lines(times_s.round(3), ECG, PCG)
        return describe(saved(tmp_path / "x.txt", text)).unwrap()

    assert read(TIMES_S + 2.4 * (TIMES_S >= 3)).channels[0].gaps_s == ((3, 5.4),)
    assert codes(read(TIMES_S % 3)) == ["block_times_unknown"]
    assert read(2 * TIMES_S).channels[0].rate_hz == 125


def test_each_opensignals_device_loses_its_own_samples(tmp_path):
    devices = {
        sensor: {"sensor": [sensor], "column": ["nSeq", "CH1"], "sampling rate": 250, "position": n}
        for n, sensor in enumerate(("ECG", "PCG"))
    }
    counts = np.arange(1500), np.r_[:700, 740:1540]
    text = f"# OpenSignals\n# {json.dumps(devices)}\n" + lines(counts[0], ECG, counts[1], PCG)
    channels = describe(saved(tmp_path / "x.txt", text)).unwrap().channels
    assert [channel.gaps_s for channel in channels] == [(), ((2.8, 2.96),)]


@pytest.mark.parametrize("has_time", [False, True])
@pytest.mark.parametrize("separator", "\t,")
def test_acqknowledge_names_its_channels_above_and_counts_their_samples(
    has_time, separator, tmp_path
):
    head = "a.acq\n4 msec/sample\n2 channels\nECG100C\nmV\nHeart Sounds\n\n"
    head += "min\t" * has_time + "CH1\tCH2\t\n" + "\t" * has_time + "1500\t1500\t\n"
    text = head + lines(*[(TIMES_S / 60).round(7)] * has_time, ECG, PCG, end="\t\n")
    path = saved(tmp_path / "x.txt", text.replace("\t", separator))
    assert_whole(sy.read(path).unwrap())
    assert names(sy.read(path, ecg="CH2", pcg="CH1").unwrap().signals) == [
        "Heart Sounds",
        "ECG100C",
    ]


@pytest.mark.parametrize("per_segment", [None, 10, 500])
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("mark", ".,")
def test_labview(x_columns, per_segment, mark, tmp_path):
    text = writers.labview_text(ECG, PCG, 250, x_columns, per_segment).replace(".", mark)
    assert_whole(sy.read(saved(tmp_path / "x.lvm", text)).unwrap())


def test_a_bids_sidecar_may_serve_a_whole_data_set(tmp_path):
    saved(tmp_path / "dataset_description.json", "{}")
    saved(tmp_path / "task-rest_physio.json", '{"SamplingFrequency": 9, "Columns": ["ecg", "pcg"]}')
    saved(tmp_path / "task-other_physio.json", '{"Columns": ["pcg", "ecg"]}')
    (folder := tmp_path / "sub-01" / "beh").mkdir(parents=True)
    own = saved(folder / "sub-01_task-rest_physio.json", '{"SamplingFrequency": 250}')
    path = saved(folder / "sub-01_task-rest_physio.tsv", lines(ECG, PCG))
    assert files_behind(own) == (path, tmp_path / "task-rest_physio.json", own)
    assert [found.path for found in find_recordings(tmp_path).unwrap()] == [path]
    assert_whole(sy.read(path).unwrap())
    assert_whole(sy.read(own).unwrap())


@pytest.mark.parametrize("separator", ",;\t ")
def test_a_row_for_each_channel(separator, tmp_path):
    def row(*cells):
        return separator.join(map(str, cells)) + "\n"

    bare = saved(tmp_path / "x.csv", row(*ECG) + row(*PCG))
    assert_whole(sy.read(bare, ecg=1, pcg=2, rate_hz=250).unwrap())
    text = (
        "Visit 2\n"
        + row("time", *TIMES_S)
        + row("ECG", *ECG)
        + row("PCG", *PCG)
        + row(*[""] * 1501)
    )
    assert_whole(sy.read(saved(tmp_path / "x.csv", text)).unwrap())


@pytest.mark.parametrize("form", ["ecg:{},pcg:{}\n", "ECG = {}\tPCG = {}\n", ">ecg:{}\n>pcg:{}\n"])
def test_a_serial_plotters_labels(form, tmp_path):
    text = "booting\n" + "".join(map(form.format, ECG, PCG))
    assert_whole(sy.read(saved(tmp_path / "x.txt", text), rate_hz=250).unwrap())


@pytest.mark.parametrize("order", ["F", "C"], ids=["interleaved", "one after the other"])
@pytest.mark.parametrize("ending", ["csv", "parquet", "json"])
def test_a_long_table_keeps_every_sensor(order, ending, tmp_path):
    keys = [["ecg"] * 1499 + ["ECG."], ["pcg"] * 1500]
    named = {"time": [TIMES_S, TIMES_S], "which": keys, "value": [ECG, PCG]}
    frame = pl.DataFrame({name: np.ravel(rows, order) for name, rows in named.items()})
    getattr(frame, f"write_{ending}")(path := tmp_path / f"visit_ecg.{ending}")
    assert_whole(sy.read(path).unwrap())


def test_a_long_tables_keys_may_be_numbers_or_name_sensors_with_axes(tmp_path):
    times_s, values = np.repeat(TIMES_S, 2), np.ravel([ECG, PCG], "F")
    path = columns(tmp_path / "x.tsv", t=times_s, channel=[0, 1] * 1500, value=values)
    assert_whole(sy.read(path, ecg="channel 0", pcg="channel 1").unwrap())
    path = columns(path, t=times_s, sensor=["ACC", "GYRO"] * 1500, x=values, z=values)
    found = sy.read(path).unwrap()
    assert (names(found.scg), names(found.gcg)) == (["ACC x", "ACC z"], ["GYRO x", "GYRO z"])


def test_a_column_of_conditions_or_sites_parts_no_rows(tmp_path):
    sites = np.repeat(["apex", "sternum", "apex"], 500)
    path = columns(tmp_path / "x.tsv", t=TIMES_S, type=sites, ecg=ECG, pcg=PCG)
    assert_whole(sy.read(path).unwrap())


JSON = {
    "samples": lambda: [
        {"t": t, "ecg": e, "pcg": p} for t, e, p in zip(TIMES_S, ECG, PCG, strict=True)
    ],
    "packets": lambda: {
        "data": [
            {"Timestamp": 81234 + 4 * n, "ecg": list(ECG[n : n + 10]), "pcg": list(PCG[n : n + 10])}
            for n in range(0, 1500, 10)
        ]
    },
    "channels": lambda: {
        "info": {"sampleRate": 250},
        "leads": [{"name": "II", "values": list(ECG)}, {"name": "apex", "values": list(PCG)}],
    },
    "matrix": lambda: {"fs": 250, "columns": ["ecg", "pcg"], "data": np.c_[ECG, PCG].tolist()},
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("layout", JSON)
def test_json(layout, indent, tmp_path):
    assert_whole(
        sy.read(saved(tmp_path / "x.txt", json.dumps(JSON[layout](), indent=indent))).unwrap()
    )


def test_json_with_numbers_as_text_and_a_word_for_a_gap(tmp_path):
    text = json.dumps({"fs": "250", "ecg": ["n/a", *ECG[1:]], "pcg": list(map(str, PCG))})
    recording = sy.read(saved(tmp_path / "x.json", text)).unwrap()
    assert clocks(recording) == [(250, 0, 1500)] * 2
    np.testing.assert_array_equal(recording.ecg[0].samples, [np.nan, *ECG[1:]])


def test_json_lines_and_json_that_is_cut(tmp_path):
    text = "\n".join(map(json.dumps, JSON["samples"]()))
    assert_whole(sy.read(saved(tmp_path / "x.jsonl", text)).unwrap())
    assert "as JSON" in refusal(saved(tmp_path / "x.json", text[:-9])).message


def workbook(path, hidden=(), **sheets):
    with xlsxwriter.Workbook(path) as book:
        for title, named in sheets.items():
            sheet = book.add_worksheet(title)
            for at, (name, values) in enumerate(named.items()):
                sheet.write_column(0, at, [name, *values])
            if title in hidden:
                sheet.hide()
    return path


def test_sheets_of_different_sensors_are_one_recording(tmp_path):
    ecg, pcg = {"t": TIMES_S, "value": ECG}, {"t": TIMES_S, "value": PCG}
    path = workbook(tmp_path / "x.xlsx", notes={"age": [40]}, ECG=ecg, Sound=pcg)
    assert_whole(sy.read(path).unwrap())
    assert codes(sy.read(workbook(path, ["Sound"], ECG=ecg, Sound=pcg)).unwrap()) == [
        "sheets_left_out"
    ]


def test_a_sheet_that_repeats_a_sensor_is_announced_and_can_be_chosen(tmp_path):
    first, second = {"t": TIMES_S, "ecg": ECG}, {"t": TIMES_S[:999], "ecg": PCG[:999]}
    path = workbook(tmp_path / "x.xlsx", rest=first, task=second)
    recording = sy.read(path).unwrap()
    assert (clocks(recording), codes(recording)) == ([(250, 0, 1500)], ["sheets_left_out"])
    assert clocks(sy.read(path, ecg="task ecg").unwrap()) == [(250, 0, 999)]
    assert codes(read_table(path).unwrap()) == ["sheets_left_out"]
