from pathlib import Path

import polars as pl
import pytest

import systolia as sy
from systolia.cohort.manifest import read_manifest
from systolia.cohort.sources import gather

CLEAN = """record,paths,subject,sex,age,posture,weight_kg,visit,site
Zoë,a_ecg.csv;a_pcg.csv,12,female,41.5,supine,61.5,1,007
b,sub/b.hea,13,,,,,2,010
"""


def roster_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "cohort.csv").write_bytes(text.encode(encoding))
    return read_manifest(tmp_path / "cohort.csv")


def test_a_manifest_gives_members_and_typed_columns(tmp_path):
    roster = roster_of(tmp_path, CLEAN).unwrap()
    first, second = roster.members
    assert first.paths == (str(tmp_path / "a_ecg.csv"), str(tmp_path / "a_pcg.csv"))
    assert first.subject == sy.Subject(sex="female", age_years=41.5, posture="supine")
    assert (second.record, second.subject) == ("b", None)
    assert roster.carried.row(0) == ("Zoë", "12", "female", 41.5, "supine", 61.5, 1, "007")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_manifest_from_a_spreadsheet_reads_the_same(tmp_path, encoding):
    clean = roster_of(tmp_path, CLEAN).unwrap()
    saved = (
        "Valve study;;;;;;;;\r\n\r\n"
        "Record;Files;Subject;Sex;Age (years);Posture;weight_kg;visit;site\r\n"
        ' Zoë ;"a_ecg.csv; a_pcg.csv";12;F;41,5;Supine;61,5;1;007\r\n;;;;;;;;\r\n'
        "b;sub\\b.hea;13;n/a;NA;;;2;010\r\n"
    )
    roster = roster_of(tmp_path, saved, encoding).unwrap()
    assert roster.members == clean.members
    as_typed = {"sex": pl.Series(["F", "n/a"]), "posture": pl.Series(["Supine", None])}
    assert roster.carried.equals(clean.carried.with_columns(**as_typed))
    assert [w.code for w in roster.warnings] == ["encoding_assumed"] * (encoding == "cp1252")


def test_rows_without_a_name_take_one_from_their_files():
    paths = [["x_ecg.csv", "x_pcg.csv"], ["left/y.wav"], ["right/y.wav"]]
    members = read_manifest(pl.DataFrame({"paths": paths})).unwrap().members
    assert [member.record for member in members] == ["x", "left/y.wav", "right/y.wav"]
    assert members[1].paths == (str(Path.cwd() / "left/y.wav"),)


def test_a_frame_may_hold_path_objects():
    frame = pl.DataFrame({"paths": [Path("a.wav")], "notes": [Path("a.txt")]})
    roster = read_manifest(frame).unwrap()
    assert roster.members[0].paths == (str(Path.cwd() / "a.wav"),)
    assert roster.carried.rows() == [("a", "a.txt")]


def test_a_bad_row_stops_only_its_own_recording(tmp_path):
    text = "record,paths,sex,age\na,a.wav,1,30\nb,b.wav,m,400\nc,,f,30\nd,d.wav,m,30\n"
    codes = [m.problem and m.problem.code for m in roster_of(tmp_path, text).unwrap().members]
    assert codes == ["bad_subject", "bad_subject", "no_paths", None]


def test_the_manifest_wins_over_what_is_said_of_everyone(tmp_path):
    frame = pl.DataFrame({"paths": ["a.wav", "b.wav"], "posture": ["Sitting.", None]})
    roster = gather(frame, tmp_path, sy.Subject(sex="male", posture="supine")).unwrap()
    assert [(m.subject.sex, m.subject.posture) for m in roster.members] == [
        ("male", "seated"),
        ("male", "supine"),
    ]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("record,age\na,30\n", "bad_manifest"),
        ("record,paths\n", "no_recordings"),
        ("record,paths\na,a.wav\na,b.wav\n", "duplicate_record"),
    ],
)
def test_a_manifest_that_cannot_be_used(tmp_path, text, code):
    assert roster_of(tmp_path, text).failure().code == code
