import numpy as np
import pytest
import soundfile

import systolia as sy
from systolia.io import describe
from systolia.io.names import kind_named
from tests.io.support import codes, columns, names, noise, refusal
from tests.io.writers import lines, save_mat, saved

NAMES = {
    "ecg": "ECG|EKG - ERS100C|II|MLII|lead_I|Lead 2|V3|aVF|ecg2|rawECG|II (mV)|ECG sample|ECG_LL",
    "pcg": "PCG|phono|apex|Heart Sound|mic_2|Phonocardiogram|pcg_mitral",
    "scg": "az|a_x|AccZ|Accel_LN_X|scg_z|Acceleration x (m/s^2)|acc_apex",
    "gcg": "gyro_x|gy|GyroZ|gcg|Gyroscope y (rad/s)",
    None: "x|CH1|Flow|ECG rate|ECG_Status|EMG I|ecg_pcg|accuracy|Resp|V|Absolute acceleration"
    "|ECG_R_Onsets|ECG_T_Offsets|ECG_Phase_Atrial|ECG_Phase_Completion_Ventricular",
}


@pytest.mark.parametrize("kind", NAMES)
def test_kinds_come_from_names_in_any_case(kind):
    for name in NAMES[kind].split("|"):
        assert kind_named(name) == kind, name
        if name != "rawECG":
            assert {kind_named(name.upper()), kind_named(name.swapcase())} == {kind}, name


def table(path, *titles):
    rows = lines(np.arange(500) / 250, *noise(500, len(titles)))
    return saved(path, "\t".join(("t", *titles)) + "\n" + rows)


def test_what_is_unclear_is_asked_for_all_at_once(tmp_path):
    path = saved(tmp_path / "x.txt", lines(*noise(500)))
    problem = refusal(path)
    assert problem.code == "unclear_channels"
    for part in ("1 'column 1', 2 'column 2'", "ecg=", "--ecg", "--gcg", "rate_hz=", "--rate"):
        assert part in problem.message
    assert [p.code for p in describe(path).unwrap().needs] == ["unclear_channels", "unclear_rate"]
    assert refusal(path, ecg=1).code == "unclear_rate"
    recording = sy.read(path, ecg=2, pcg="1", rate_hz=100).unwrap()
    np.testing.assert_array_equal([s.samples for s in recording.signals], noise(500)[::-1])


def test_an_option_replaces_the_names_of_its_own_kind_only(tmp_path):
    path = table(tmp_path / "x.tsv", "I", "II", "Chest (mV)", "PCG")
    chosen = sy.read(path, ecg=[3, "chest"]).unwrap()
    assert (names(chosen.ecg), names(chosen.pcg)) == (["II", "Chest (mV)"], ["PCG"])
    assert names(sy.read(path, ecg=[]).unwrap().signals) == ["PCG"]
    assert codes(sy.read(path).unwrap()) == ["channels_left_out"]


def test_wrong_options(tmp_path):
    path = table(tmp_path / "x.tsv", "A", "B")
    assert refusal(path, ecg="C").code == refusal(path, ecg=1).code == "no_such_channel"
    assert "2 'A', 3 'B'" in refusal(path, ecg=0).message
    assert refusal(path, ecg="A", pcg=2).code == "channel_chosen_twice"
    with pytest.raises(TypeError, match="ecg="):
        sy.read(path, ecg=1.5)
    with pytest.raises(ValueError, match="rate_hz"):
        sy.read(path, rate_hz=-1)
    with pytest.raises(TypeError, match="path"):
        sy.read()


def test_bare_axes_take_their_kind_from_the_name_of_the_file(tmp_path):
    paths = [table(tmp_path / f"{n}.csv", *"xyz") for n in ("Accelerometer", "Gyroscope", "phone")]
    recording = sy.read(*paths[:2], name="walk", subject=sy.Subject(sex="male")).unwrap()
    assert (recording.name, recording.subject.sex) == ("walk", "male")
    assert (names(recording.scg)[0], names(recording.gcg)[2]) == ("Accelerometer x", "Gyroscope z")
    assert refusal(paths[2]).code == "unclear_channels"


def test_every_name_that_is_described_can_be_chosen(tmp_path):
    paths = [table(tmp_path / f"{name}.csv", "value") for name in "ab"]
    first, second = names(describe(*paths).unwrap().channels)
    assert names(sy.read(*paths, ecg=second, pcg=first).unwrap().signals) == ["b value", "a value"]


@pytest.mark.parametrize(
    ("name", "channels", "kinds"),
    [("a.wav", 1, ["pcg"]), ("a_ecg.wav", 1, ["ecg"]), ("a_pcg.wav", 6, [None] * 6)],
)
def test_only_a_mono_sound_file_has_a_kind(name, channels, kinds, tmp_path):
    soundfile.write(tmp_path / name, noise(500, channels).T / 9, 4000)
    assert [c.kind for c in describe(tmp_path / name).unwrap().channels] == kinds


@pytest.mark.parametrize(
    ("name", "titles", "kinds"),
    [
        ("m_ecg_stream", ["sample"], ["ecg"]),
        ("strap_ecg", ["value", "hr"], ["ecg", None]),
        ("ecg_study_01_audio", ["value"], ["pcg"]),
        ("ecg_study_01_acc", ["x", "y"], ["scg", "scg"]),
        ("ecg_pcg", ["value"], [None]),
        ("capture", ["x_g", "Y (m/s^2)", "z_dps"], ["scg", "scg", "gcg"]),
        ("Gravity", ["X (m/s^2)"], [None]),
        ("neurokit", ["ECG_Raw", "ECG_T_Peaks", "ECG_P_Onsets", "PCG"], ["ecg", None, None, "pcg"]),
    ],
)
def test_what_the_names_of_a_file_and_its_columns_say(name, titles, kinds, tmp_path):
    found = describe(table(tmp_path / f"{name}.csv", *titles)).unwrap()
    assert [(c.kind, c.rate_hz) for c in found.channels] == [(kind, 250) for kind in kinds]


def test_a_signal_named_sample_is_not_left_out_in_silence(tmp_path):
    assert codes(sy.read(table(tmp_path / "x.tsv", "ECG", "sample")).unwrap()) == [
        "channels_left_out"
    ]


@pytest.mark.parametrize("device", ["Shimmer_9A01", "ECG", "EMG", "Accel", "chest_ECG_2"])
@pytest.mark.parametrize("ending", ["csv", "mat"])
def test_a_devices_name_before_every_column_says_nothing_of_them(device, ending, tmp_path):
    titles = ["Timestamp_Unix", "ECG_LL_RA_24BIT", "Accel_LN_Z", "Gyro_X", "ECG_EMG_Status1"]
    values = [1.5e12 + 2.0 * np.arange(500), *noise(500, 4)]
    named = {f"{device}_{title}_CAL": own for title, own in zip(titles, values, strict=True)}
    path = (columns if ending == "csv" else save_mat)(tmp_path / f"x.{ending}", **named)
    found = [(c.kind, c.rate_hz) for c in describe(path).unwrap().channels]
    assert found == [("ecg", 500), ("scg", 500), ("gcg", 500), (None, 500)]


def test_a_description_prints_as_a_table_with_no_control_characters(tmp_path):
    printed = str(describe(table(tmp_path / "x.tsv", "ECG", "\x1b[2JResp\x07 belt")).unwrap())
    assert printed.splitlines()[:3] == [
        "Recording x",
        "  #  file   channel               kind  rate    start     duration  gaps",
        "  2  x.tsv  ECG                   ecg   250 Hz  0.0000 s  2.00 s    -",
    ]
    assert r"\x1b[2JResp\x07 belt" in printed
