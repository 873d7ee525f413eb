from systolia.io import files_behind, find_recordings

HEADER = "a 2 2000 10\n# a note\na.wav 16+44 1 16 0 0 0 0 PCG\nleads.dat 16 1 16 0 0 0 0 ECG\n"


def folder_of(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def found(where, root):
    recordings = find_recordings(where).unwrap()
    return {r.name: r.path.relative_to(root).as_posix() for r in recordings}


def test_a_header_and_its_files_are_one_recording_and_paperwork_is_none(tmp_path):
    paperwork = ["README.txt", "LICENSE.txt", "RECORDS", "REFERENCE.csv", "a.atr", "._b.wav"]
    files = dict.fromkeys([*paperwork, "a.wav", "leads.dat", "b.wav", "b_annotations.csv"], "")
    files |= {"a.hea": HEADER, "b.tsv": "0\t0.5\t1\n", "c.hea": "\x00\x01", "c.wav": ""}
    files |= {"long.hea": "long/2 1 360 9\nd 9\n~ 5\n", "d.hea": "d 1\nd.dat 16\n", "d.dat": ""}
    assert found(folder_of(tmp_path, files), tmp_path) == {
        "a": "a.hea",
        "b": "b.wav",
        "c": "c.hea",
        "long": "long.hea",
    }


def test_equal_file_names_stay_apart_and_come_sorted(tmp_path):
    files = ["z/x.wav", "y/x.wav", "x.csv.gz", "y/w.edf", "y/w.TXT", ".cache/x.wav"]
    folder_of(tmp_path, dict.fromkeys(files, ""))
    (tmp_path / "z/loop").symlink_to(tmp_path)
    assert list(found(tmp_path, tmp_path)) == ["x", "y/w.TXT", "y/w.edf", "y/x", "z/x"]
    assert list(found(tmp_path / "*/*.wav", tmp_path)) == ["y/x", "z/x"]


def test_a_folder_whose_name_looks_like_a_pattern(tmp_path):
    folder_of(tmp_path, {"visit [1]/a.wav": "", "visit 1/b.wav": ""})
    assert list(found(tmp_path / "visit [1]", tmp_path)) == ["a"]


def test_finding_nothing_is_a_problem(tmp_path):
    for where in (tmp_path, tmp_path / "absent", tmp_path / "*.wav"):
        assert find_recordings(where).failure().code == "no_recordings"


def test_the_files_behind_a_header_include_those_that_are_missing(tmp_path):
    folder_of(tmp_path, {"a.hea": HEADER, "a.wav": ""})
    for given in ("a.hea", "a"):
        assert [f.name for f in files_behind(tmp_path / given)] == ["a.hea", "a.wav", "leads.dat"]
    assert files_behind(tmp_path / "a.wav") == (tmp_path / "a.wav",)
