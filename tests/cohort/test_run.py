import json
import os
import shutil

import attrs
import polars as pl
import pytest

import systolia as sy
from systolia.cohort import outputs, tasks, writing
from systolia.cohort.journal import open_journal
from tests.cohort.support import CONFIG, same_tables, tables, write_cohort, write_recording

pytestmark = pytest.mark.usefixtures("on_threads")


@pytest.fixture
def folder(tmp_path):
    return write_cohort(tmp_path / "in", "a", "b", "left/x", "right/x")


def run(source, out, config=CONFIG, **options):
    return sy.analyze_cohort(source, out, config, **options).unwrap()


def test_the_tables_hold_what_analyze_gives_for_each_file(folder, tmp_path):
    (folder / "broken.npz").write_bytes(b"PK not a recording")
    cohort = run(folder, tmp_path / "out")
    names = ["a", "b", "left/x", "right/x"]
    alone = [
        sy.analyze(sy.read(folder / f"{n}.npz", name=n).unwrap(), CONFIG).unwrap() for n in names
    ]
    beats, summary, problems = tables(tmp_path / "out")
    assert beats.equals(pl.concat(analysis.to_polars() for analysis in alone))
    assert summary.equals(pl.concat(analysis.summary() for analysis in alone))
    refusal = sy.read(folder / "broken.npz").failure()
    assert problems.rows() == [("broken", refusal.code, refusal.message)]
    assert cohort.beats.equals(beats)
    assert cohort.summary.equals(summary)
    assert cohort.problems.equals(problems)


def test_beats_spooled_to_disk_keep_their_order(folder, tmp_path, monkeypatch):
    run(folder, tmp_path / "held")
    monkeypatch.setattr(outputs, "_ROWS_HELD", 12)
    run(folder, tmp_path / "spooled [1]")
    assert pl.read_parquet(tmp_path / "spooled [1]/beats.parquet", glob=False).equals(
        tables(tmp_path / "held")[0]
    )


def test_every_file_records_versions_and_settings(folder, tmp_path):
    run(folder, tmp_path / "out", ecg="ecg")
    for name in ("beats", "summary", "problems"):
        stored = pl.read_parquet_metadata(tmp_path / "out" / f"{name}.parquet")
        settings = json.loads(stored["settings"])
        assert (stored["systolia_version"], stored["format_version"]) == (sy.__version__, "1")
        assert (settings["method"]["name"], settings["read"]["ecg"]) == ("paiva", ["ecg"])


def test_a_second_run_follows_added_changed_and_removed_files(tmp_path):
    folder, out = write_cohort(tmp_path / "in", *(f"r{n:02}" for n in range(20))), tmp_path / "out"
    assert run(folder, out, workers=1).reused == 0
    assert run(folder, out).reused == 20
    (folder / "r01.npz").unlink()
    write_recording(folder / "r02b.npz", 4)
    edited = folder / "r03.npz"
    before = edited.stat()
    write_recording(edited, 0)
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert edited.stat().st_size == before.st_size
    assert run(folder, out).reused == 18
    run(folder, tmp_path / "fresh")
    assert same_tables(out, tmp_path / "fresh")


def test_a_reordered_manifest_reuses_everything_in_the_new_order(tmp_path):
    folder = write_cohort(tmp_path / "in", *(f"r{n:02}" for n in range(12)))
    manifest = pl.DataFrame({"paths": sorted(map(str, folder.iterdir()))})
    run(manifest, tmp_path / "out", workers=1)
    shuffled = manifest.sample(fraction=1, shuffle=True, seed=1)
    assert run(shuffled, tmp_path / "out").reused == 12
    run(shuffled, tmp_path / "fresh")
    assert same_tables(tmp_path / "out", tmp_path / "fresh")


@pytest.mark.parametrize(
    "change",
    [
        {"config": attrs.evolve(CONFIG, latency=sy.Latency(pcg_ms=5))},
        {"subject": sy.Subject(sex="male")},
        {"pcg": "pcg"},
    ],
)
def test_changed_settings_are_recomputed(folder, tmp_path, change):
    run(folder, tmp_path / "out")
    assert run(folder, tmp_path / "out", **change).reused == 0


def test_another_version_is_recomputed(folder, tmp_path, monkeypatch):
    run(folder, tmp_path / "out")
    monkeypatch.setattr(writing, "VERSION", "99")
    assert run(folder, tmp_path / "out").reused == 0


def test_a_changed_signal_file_behind_a_header_is_recomputed(tmp_path):
    recording = sy.simulate(duration_s=8, pcg=1, rate_hz=1000).recording
    (tmp_path / "in").mkdir()
    (tmp_path / "in/r.hea").write_text(
        "r 2 1000 8000\ne.dat 16 1000 16 0 0 0 0 ECG\np.dat 16 1000 16 0 0 0 0 PCG\n"
    )
    for name, signal in zip("ep", recording.signals, strict=True):
        (signal.samples * 1000).astype("<i2").tofile(tmp_path / f"in/{name}.dat")
    assert run(tmp_path / "in", tmp_path / "out").summary["record"].to_list() == ["r"]
    assert run(sorted((tmp_path / "in").iterdir()), tmp_path / "out").reused == 1
    (recording.pcg[0].samples * 900).astype("<i2").tofile(tmp_path / "in/p.dat")
    assert run(tmp_path / "in", tmp_path / "out").reused == 0


def test_a_glob_and_a_list_keep_equal_names_apart(folder, tmp_path):
    listed = [folder / "left/x.npz", folder / "right/x.npz", folder / "gone.npz"]
    for source in (str(folder / "*/x.npz"), listed):
        cohort = run(source, tmp_path / "out")
        assert cohort.summary["record"].to_list() == ["left/x", "right/x"]
    assert cohort.problems["record"].to_list() == ["gone"]


def test_files_that_look_like_one_recording_get_a_warning(folder, tmp_path):
    assert run(folder, tmp_path / "out").warnings == ()
    write_cohort(folder, "s1_ecg", "s1_pcg")
    assert [w.code for w in run(folder, tmp_path / "out").warnings] == ["files_not_joined"]


def test_the_output_folder_is_not_read_as_input(folder):
    write_recording(folder / "results/stray.npz", 0)
    for out in (folder / "results", folder / "results"):
        cohort = run(folder, out, csv=True)
        assert (cohort.summary.height, cohort.problems.height) == (4, 0)
    shutil.rmtree(folder / "results")
    for _ in range(2):
        cohort = run(folder, folder, csv=True)
        assert (cohort.summary.height, cohort.problems.height) == (4, 0)


def test_tables_keep_their_columns_when_nothing_succeeds(folder, tmp_path):
    run(folder, tmp_path / "good")
    run([tmp_path / "absent.npz"], tmp_path / "bad", csv=True)
    good, bad = tables(tmp_path / "good"), tables(tmp_path / "bad")
    assert [table.schema for table in good] == [table.schema for table in bad]
    assert [table.height for table in bad] == [0, 0, 1]


def test_an_exception_in_one_recording_is_its_problem(folder, tmp_path, monkeypatch):
    def analyze(recording, config):
        return 1 / 0 if recording.name == "b" else sy.analyze(recording, config)

    monkeypatch.setattr(tasks, "analyze", analyze)
    cohort = run(folder, tmp_path / "out")
    assert cohort.problems.select("record", "code").rows() == [("b", "internal_error")]
    assert cohort.summary.height == 3


def test_csv_cells_are_not_formulas_and_stay_in_step(folder, tmp_path):
    manifest = pl.DataFrame(
        {
            "record": ["=1+1", "@b"],
            "paths": [[str(folder / "a.npz")], [str(folder / "b.npz")]],
            "+note": pl.Series(["-x", "plain"], dtype=pl.Categorical),
            "change": [-1.5, 2.0],
            "tags": [["a"], []],
            "pep_ms": [1, 2],
        }
    )
    cohort = run(manifest, tmp_path / "out", csv=True)
    assert cohort.summary.select("record", "pep_ms_given").rows() == [("=1+1", 1), ("@b", 2)]
    written = pl.read_csv(tmp_path / "out/summary.csv").select("record", "'+note", "change")
    assert written.rows() == [("'=1+1", "'-x", -1.5), ("'@b", "plain", 2.0)]
    run(manifest.head(1), tmp_path / "out")
    assert pl.read_csv(tmp_path / "out/beats.csv")["record"].unique().to_list() == ["'=1+1"]


def test_a_failed_write_leaves_the_old_tables_whole(folder, tmp_path, monkeypatch):
    def full_disk(table, path):
        if "code" in table.collect_schema():
            raise OSError(28, "No space left on device")
        writing.write_csv(table, path)

    out = tmp_path / "out"
    run(folder, out)
    before = {path.name: path.read_bytes() for path in out.glob("*.parquet")}
    (folder / "a.npz").unlink()
    monkeypatch.setattr(outputs, "write_csv", full_disk)
    assert sy.analyze_cohort(folder, out, CONFIG, csv=True).failure().code == "cannot_write"
    assert {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()} == before


def test_progress_rises_to_the_total(folder, tmp_path, capsys):
    calls = []
    run(folder, tmp_path / "out", progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert (calls[0], calls[-1]) == ((0, 4), (4, 4))
    assert capsys.readouterr() == ("", "")
    run(folder, tmp_path / "out", progress=True)
    assert "4/4" in capsys.readouterr().err


def test_what_stops_a_whole_run(folder, tmp_path):
    def code(source, out):
        return sy.analyze_cohort(source, out, CONFIG).failure().code

    assert code(tmp_path / "nowhere", tmp_path / "out") == "no_recordings"
    assert not (tmp_path / "out").exists()
    assert code(folder, folder / "a.npz") == "cannot_write"
    journal = open_journal(tmp_path / "out").unwrap()
    assert code(folder, tmp_path / "out") == "output_in_use"
    journal.close()
    (tmp_path / "out/.systolia/journal.sqlite").write_bytes(b"rubbish" * 1000)
    assert code(folder, tmp_path / "out") == "damaged_journal"


def test_a_programmers_mistake_raises(folder, tmp_path):
    with pytest.raises(TypeError):
        sy.analyze_cohort(folder, tmp_path, sy.Paiva())
    with pytest.raises(ValueError, match="workers"):
        sy.analyze_cohort(folder, tmp_path, workers=0)
    with pytest.raises(ValueError, match="rate_hz"):
        sy.analyze_cohort(folder, tmp_path, rate_hz=-1)
