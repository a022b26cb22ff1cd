"""Nobody on the `remove` list stays in unnoticed, however their ID was written."""

import openpyxl
import pandas as pd
import pytest

from tests.cohort.builder import assert_same, write_rows

IDS = [str(number) for number in (100000, 2000000, *range(100001, 100079))]


@pytest.fixture
def numbered(cohort):
    return renamed(cohort, IDS)


def renamed(cohort, ids):
    cohort.people = [(name, name) for name in ids]
    cohort.table = cohort.table.assign(FID=ids, IID=ids)
    return cohort


def listing(cohort, text):
    cohort.path("list").write_text(text, "utf-8")
    return str(cohort.path("list"))


@pytest.mark.parametrize(
    "text",
    [
        "1e+05\n2e+06\n100001\n",
        "1e+05 1e+05\n2e+06 2e+06\n100001 100001\n",
        "100000.0\n2000000.0\n100001.0\n",
        "1.00000E+05\n2.000000E+06\n100001\n",
        '"x"\n"1" 1e+05\n"2" 2e+06\n"3" 100001\n',
        '"","x"\n"1",1e+05\n"2",2e+06\n"3",100001\n',
        ",eid\n0,100000\n1,2000000\n2,100001\n",
        "0 100000\n0 2000000\n0 100001\n",
    ],
)
def test_ids_that_can_be_restored(numbered, text):
    path = listing(numbered, text)
    result = numbered.run(remove=path)
    others = write_rows(numbered.path("others"), [[name] for name in IDS[3:]])
    assert result.flow["On the remove list"] == 3
    assert_same(result.sample, numbered.run(keep=others).sample)


@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        ("0012345", "12345", "leading zeros"),
        ("ab-12345", "AB.12345", "letter case"),
        ("12345678", "X12345678", "punctuation"),
        ("123456789012", "1.23457E+11", "scientific notation"),
        ("1234567890123456789", "1234567890123450000", "would match"),
        ("3-12", "12-Mar", "dates"),
        ("777777", "777777_777777", "joined to it"),
    ],
)
def test_ids_that_cannot(cohort, ours, theirs, cause):
    renamed(cohort, [ours, *IDS[1:]])
    message = cohort.refusal(remove=listing(cohort, f"100001\n{theirs}\n100002\n"))
    assert cause in message
    assert ours not in message
    assert theirs not in message


def test_a_mangled_keep_list_warns(cohort):
    renamed(cohort, ["0012345", *IDS[1:]])
    [warning] = cohort.run(keep=listing(cohort, "\n".join(["12345", *IDS[1:]]))).warnings
    assert "leading zeros" in warning


def test_ids_out_of_place(numbered):
    assert "would stay in" in numbered.refusal(remove=listing(numbered, "100001,100002,100003"))
    book = openpyxl.Workbook()
    for sheet, name in ((book.active, "100001"), (book.create_sheet("later"), "100002")):
        sheet.append(["eid"])
        sheet.append([name])
    book.save(numbered.path("list.xlsx"))
    assert "another sheet" in numbered.refusal(remove=str(numbered.path("list.xlsx")))


def test_an_id_under_another_family(cohort):
    path = listing(cohort, "FAM0000 PER0000\nFAM0009 PER0002\n")
    assert "under another FID" in cohort.refusal(remove=path)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A"])
def test_a_spreadsheet_error_for_a_family_is_no_comment(cohort, error):
    path = listing(cohort, f"FAM0000 PER0000\n{error} PER0002\n")
    assert "under another FID" in cohort.refusal(remove=path)


@pytest.mark.parametrize("text", ["", "\n", "eid\n", "# nobody yet\n", '"x"\n'])
def test_nobody_has_withdrawn(numbered, text):
    result = numbered.run(remove=listing(numbered, text))
    assert (result.record["n"], result.warnings) == (80, [])
    assert "is empty" in result.notes
    assert "export it again" in numbered.refusal(keep=listing(numbered, text))


def test_a_typed_list(numbered):
    pd.DataFrame({"eid": [100000.0, 100001.0]}).to_parquet(numbered.path("list"))
    assert numbered.run(remove=str(numbered.path("list"))).flow["On the remove list"] == 2


def test_a_mangled_map_hides_no_withdrawal(cohort):
    renamed(cohort, ["0012345", *IDS[1:]])
    rows = [("SUBJECT_ID", "SAMPLE_ID"), *((f"S{i}", s) for i, s in enumerate(["12345", *IDS[1:]]))]
    keys = {"id_map": write_rows(cohort.path("map"), rows), "remove": listing(cohort, "S0\nS1\n")}
    assert "leading zeros" in cohort.refusal(**keys)
