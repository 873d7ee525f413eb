import polars as pl
import pytest
import xlsxwriter

from systolia.io import read_table
from tests.io.writers import saved

ROWS = [("007", "Zoë, M", "101.5"), ("008", None, "99")]
CLEAN = 'record,subject,pep_ms\n007,"Zoë, M",101.5\n008,,99\n'
EUROPEAN = "record;subject;pep_ms\n007;Zoë, M;101,5\n008;;99\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-16"),
        (EUROPEAN, "utf-8"),
        (EUROPEAN.replace(";", " \t "), "utf-8"),
        (f"sep=;\n{EUROPEAN}", "utf-8"),
        (f"Echo study;;\n\n{EUROPEAN};;\n", "utf-8"),
        (CLEAN.replace("pep_ms\n", "pep_ms\n,-,ms\n"), "utf-8"),
    ],
)
def test_cells_stay_text_and_become_numbers_on_request(text, encoding, tmp_path):
    table = read_table(saved(tmp_path / "x.csv", text, encoding)).unwrap()
    assert table.cells.columns == ["record", "subject", "pep_ms"]
    assert table.cells[:, :2].rows() == [row[:2] for row in ROWS]
    assert (table.numbers("pep_ms").unwrap().to_list(), table.warnings) == ([101.5, 99], ())


def test_workbooks_and_parquet(tmp_path):
    frame = pl.DataFrame(ROWS, ["record", "subject", "pep_ms"], orient="row")
    typed = frame.cast({"pep_ms": pl.Float64})
    with xlsxwriter.Workbook(tmp_path / "x.xlsx") as workbook:
        workbook.add_worksheet("About").write_column("A1", ["Echo study", "Exported today"])
        typed.write_excel(workbook, position="B3")
    typed.write_parquet(tmp_path / "x.parquet")
    for name, lines in (("x.xlsx", (4, 5)), ("x.parquet", (1, 2))):
        table = read_table(tmp_path / name).unwrap()
        assert (table.cells[:, :2].rows(), table.lines) == ([row[:2] for row in ROWS], lines)
        assert table.numbers("pep_ms").unwrap().to_list() == [101.5, 99]


def test_a_code_page_is_not_assumed_in_silence(tmp_path):
    table = read_table(saved(tmp_path / "x.csv", CLEAN, "cp1252")).unwrap()
    assert (table.cells.rows(), table.warnings[0].code) == (ROWS, "encoding_assumed")


@pytest.mark.parametrize("cell", ["about 99", "inf", "1,234"])
def test_a_bad_number_is_named_with_its_line(cell, tmp_path):
    text = f'Title\n\nrecord,pep_ms\n"a\nb",NA\nc,"{cell}"\n'
    table = read_table(saved(tmp_path / "x.csv", text)).unwrap()
    problem = table.numbers("pep_ms").failure()
    assert problem.code == "not_a_number"
    assert problem.message.startswith(f"Line 6 of 'x.csv' has '{cell}' in column 'pep_ms'")
    assert table.numbers("lvet_ms").failure().code == "missing_column"


def test_three_decimals_after_a_comma_are_clear_between_semicolons(tmp_path):
    table = read_table(saved(tmp_path / "x.csv", "record;r_s\na;1,234\na;2,071\n")).unwrap()
    assert table.numbers("r_s").unwrap().to_list() == [1.234, 2.071]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("\n,,\n", "empty_table"),
        ("a,a\n1,2\n", "malformed_table"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "malformed_table"),
        ("record,age\na,34,5\nb,61,5\nc,20,5\n", "malformed_table"),
        ('a,b\n1,"2\n3,4\n', "unreadable_file"),
    ],
)
def test_broken_tables(text, code, tmp_path):
    assert read_table(saved(tmp_path / "x.csv", text)).failure().code == code
