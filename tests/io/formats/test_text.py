import gzip
import re
import subprocess
import sys

import numpy as np
import pytest

import systolia as sy
from systolia.io import decoding, describe
from tests.io.support import codes, names, noise, refusal
from tests.io.writers import labchart_block, lines, opensignals_text, saved

ECG, PCG = (noise(1500) * 900).round(2)
HEADER = "time,ECG,PCG\n"
ROWS = lines(np.arange(1500) / 250, ECG, PCG, separator=",")
CLEAN = HEADER + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = (sy.Signal(ECG, 250, "ECG"), sy.Signal(PCG, 250, "PCG"))


def with_line(text, at, line):
    rows = text.splitlines(keepends=True)
    return "".join([*rows[:at], line, *rows[at:]])


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": f"Zoë Müller\n{HEADER}s,µV,µV\n{ROWS}".encode("cp1252"),
    "gzip in two members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", EUROPEAN),
    "bracketed negatives": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "minus signs": CLEAN.replace("-", "−"),
    "aligned with spaces": "  " + CLEAN.replace(",", "   ").replace("\n", "\n  "),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": f"sep=;\n{EUROPEAN}",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "title rows": f"Study 12, visit 2\n2024\nGain,1000\n\n{CLEAN}",
    "commented header": f"# exported 2024-01-02\n# {CLEAN}",
    "empty rows": with_line(with_line(CLEAN, 900, ",,\n"), 1, "\n") + "\n\n,,\n",
    "header repeated": with_line(CLEAN, 700, HEADER),
    "comment among rows": with_line(CLEAN, 700, '# moved the 2" sensor, 3, 4\n'),
    "stray quotes": CLEAN.replace("5\n", '5,"loud, then 2\n'),
    "totals": CLEAN + "Total,17,18\n",
    "footer": CLEAN + "End of export\n\x1a",
    "remarks column": CLEAN.replace("PCG\n", "PCG,note\n").replace("5\n", '5,"cough, loud"\n'),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_as_people_save_it_reads_like_a_clean_one(way, tmp_path):
    content = SAVED_AS[way]
    (tmp_path / "x.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = sy.read(tmp_path / "x.csv").unwrap()
    assert (recording.signals, recording.warnings) == (EXPECTED, ())


@pytest.mark.parametrize("way", ["utf-16", "crlf", "cr", "gzip in two members", "title rows"])
def test_a_long_text_is_read_in_passages_without_a_seam(way, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 3001)
    test_a_table_as_people_save_it_reads_like_a_clean_one(way, tmp_path)


@pytest.mark.parametrize("row", [0, 700])
@pytest.mark.parametrize(("cell", "warns"), [("", False), ("NaN", False), ("#DIV/0!", True)])
def test_a_cell_without_a_number_is_a_gap(row, cell, warns, tmp_path):
    cells = [cell if n == row else value for n, value in enumerate(PCG.tolist())]
    path = saved(tmp_path / "x.tsv", "ECG\tPCG\n" + lines(ECG, cells))
    recording = sy.read(path, rate_hz=250).unwrap()
    assert recording.ecg[0] == EXPECTED[0]
    assert np.flatnonzero(np.isnan(recording.pcg[0].samples)).tolist() == [row]
    assert codes(recording) == ["unreadable_cells"] * warns
    assert all(f"Line {row + 2} " in w.message and cell in w.message for w in recording.warnings)


def test_a_signal_column_is_never_dropped_in_silence(tmp_path):
    path = saved(tmp_path / "x.csv", HEADER + re.sub(r"(?m)[^,\n]+$", "", ROWS))
    assert codes(sy.read(path).unwrap()) == ["empty_channel"]
    path = saved(path, "time\tecg\n" + lines(np.arange(99) / 250, ["1.5 mV"] * 99))
    assert "'1.5 mV'" in refusal(path).message


def test_without_times_a_few_empty_rows_are_spacing_and_many_are_a_gap(tmp_path):
    text = with_line(with_line("ECG\tPCG\n" + lines(ECG, PCG), 1001, "\t\n" * 50), 501, "\n")
    samples = sy.read(saved(tmp_path / "x.tsv", text), rate_hz=250).unwrap().ecg[0].samples
    np.testing.assert_array_equal(samples, np.insert(ECG, 1000, np.full(50, np.nan)))


@pytest.mark.parametrize("mark", ".,")
def test_one_column(mark, tmp_path):
    path = saved(tmp_path / "x.csv", "ECG\n" + lines(ECG).replace(".", mark))
    assert sy.read(path, rate_hz=250).unwrap().signals == EXPECTED[:1]


def test_milliseconds_with_a_thousands_mark_are_not_decimals(tmp_path):
    stamps = [f"{4 * n:,}" for n in range(1500)]
    for mark in ",.":
        text = "time (ms)\tECG\n" + lines([stamp.replace(",", mark) for stamp in stamps], ECG)
        assert sy.read(saved(tmp_path / "x.tsv", text)).unwrap().signals == EXPECTED[:1]


@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_beside_whole_numbers_are_not_thousands(mark, tmp_path):
    thirds = (np.rint(ECG / 30) / 3 + 512).round(3)
    text = "ECG\tPCG\n" + lines([f"{value:g}" for value in thirds], PCG).replace(".", mark)
    read = sy.read(saved(tmp_path / "x.tsv", text), rate_hz=250).unwrap()
    np.testing.assert_array_equal(read.ecg[0].samples, thirds)


def test_a_thousands_mark_holds_for_all_the_passages_of_a_column(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 6000)
    test_milliseconds_with_a_thousands_mark_are_not_decimals(tmp_path)


@pytest.mark.parametrize("mark", ".,")
def test_a_watchs_export_with_either_decimal_mark(mark, tmp_path):
    head = "Name,\nSample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n\n"
    path = saved(
        tmp_path / "ecg_1.csv", head + "".join(f"{v:.3f}\n".replace(".", mark) for v in ECG)
    )
    (signal,) = sy.read(path).unwrap().signals
    assert (signal.rate_hz, signal.samples.tolist()) == (250, ECG.tolist())


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("# fs = 250", 250),
        ("Sample rate\t2,5 kHz", 2500),
        ("%Sample Rate = 250 Hz", 250),
        ("0.5 msec/sample", 2000),
        ("# Sampling frequency: 1,000 Hz", None),
        ("# ECG fs: 500; PCG fs: 2000", None),
    ],
)
def test_a_rate_above_the_table_counts_only_if_it_is_clear(line, rate_hz, tmp_path):
    path = saved(tmp_path / "x.txt", f"{line}\nECG\tPCG\n{lines(ECG, PCG)}")
    assert [c.rate_hz for c in describe(path).unwrap().channels] == [rate_hz] * 2


@pytest.mark.parametrize(("later_s", "gap_s"), [(100, (6, 100)), (None, (6, 8))])
def test_labchart_blocks_are_laid_out_with_gaps(later_s, gap_s, tmp_path):
    days = [None, None] if later_s is None else [44658.5, 44658.5 + later_s / 86400]
    text = labchart_block(ECG, PCG, 250, days[0]) + labchart_block(PCG, ECG, 250, days[1])
    path = saved(tmp_path / "x.txt", text.replace(".", ","))
    recording = sy.read(path).unwrap()
    assert describe(path).unwrap().channels[0].gaps_s == (gap_s,)
    np.testing.assert_array_equal(recording.ecg[0].between(gap_s[1], 999).samples, PCG)
    assert codes(recording) == ([] if later_s else ["block_times_unknown"])


def test_opensignals_packets_that_were_lost_are_gaps(tmp_path):
    sequence = np.delete(np.arange(1503), [14, 15, 16]) % 16
    path = saved(tmp_path / "x.txt", opensignals_text(ECG, PCG, 100, sequence))
    recording = sy.read(path).unwrap()
    assert names(recording.signals) == ["CH1 ECG", "phono"]
    assert np.flatnonzero(np.isnan(recording.ecg[0].samples)).tolist() == [14, 15, 16]


def test_text_needs_no_extra(tmp_path):
    absent = "scipy pandas pyarrow wfdb soundfile edfio h5py bioread fastexcel".split()  # noqa: SIM905
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); import systolia as sy;"
        "print(sy.read(sys.argv[1]).unwrap().duration_s, sy.read(sys.argv[2]).failure().code)"
    )
    paths = saved(tmp_path / "x.csv", CLEAN), saved(tmp_path / "x.wav", "RIFF")
    printed = subprocess.check_output([sys.executable, "-c", program, *paths], text=True)
    assert printed == "6.0 missing_extra\n"
