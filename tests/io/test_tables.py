"""What cells mean, and the messages for tables that are damaged or ambiguous."""

import gzip
import zipfile
from unicodedata import normalize

import numpy as np
import openpyxl
import pandas as pd
import pytest

from teamiv.config import Coding
from teamiv.io.genotypes import plink_text
from teamiv.io.tables import table as table_module
from teamiv.io.tables import workbook
from teamiv.io.tables.table import Table
from tests.cohort.builder import assert_same
from tests.cohort.forms import FORMS, save_as

LFS = b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sample(cohort, clean, form):
    cohort.settings()
    result = cohort.run(
        phenotypes=save_as(form, cohort.path("pheno.tsv"), cohort.path("p")),
        index_variants=save_as(form, cohort.path("index.tsv"), cohort.path("i")),
    )
    assert_same(result.sample, clean)
    assert {"São Paulo", "Zürich"} < set(result.record["sample_characteristics"].level)


def test_missing_codes_are_counted(cohort):
    cohort.table.loc[:7, "ldl"] = ["", "NA", "NaN", ".", "#NA", "N/A", "-9", "-9.0"]
    result = cohort.run()
    assert result.record["n"] == 72
    assert "ldl in pheno.tsv is missing for 8 people (empty, #NA, -9," in result.notes


def test_minus_nine_among_its_neighbours_needs_a_decision(cohort):
    cohort.table.loc[:2, "ldl"] = ["-9", "-8.5", "999"]
    assert "line 2, column 'ldl': -9 may be" in cohort.refusal()
    assert cohort.run(missing_values=["NA"]).record["n"] == 80
    own = {"ldl": Coding(missing_values=["-9", "999.0"])}
    assert cohort.run(missing_values=["NA"], coding=own).record["n"] == 78


@pytest.mark.parametrize("column", ["ldl", "age"])
@pytest.mark.parametrize("stray", ["<5", "high", "1_0", "inf", "1e999", "1 234", "0x1F"])
def test_a_stray_value_never_becomes_a_category(cohort, column, stray):
    cohort.table.loc[4, column] = stray
    assert f"pheno.tsv, line 6, column {column!r}: {stray!r} is not a number" in cohort.refusal()


def test_a_stray_id_is_not_shown(cohort):
    cohort.table.loc[4, "age"] = "see PER0007"
    assert "is not a number" in cohort.refusal()


def test_numbers_with_units_are_not_categories(cohort):
    cohort.table["age"] = [f"{age} y" for age in cohort.table.age]
    assert "is not a number" in cohort.refusal()


@pytest.mark.parametrize("spelling", ["OSLO", "Oslo.", "Ｏｓｌｏ"])
def test_one_level_in_two_spellings(cohort, spelling):
    cohort.table.loc[70, "site"] = spelling
    assert f"{spelling!r} also stands in another letter case or spelling" in cohort.refusal()


def test_accents_stored_apart_make_no_new_level(cohort, clean):
    cohort.table.loc[:40, "site"] = [normalize("NFD", site) for site in cohort.table.site[:41]]
    assert_same(cohort.run().sample, clean)


def test_the_sheet_with_the_data_is_found(cohort, clean):
    with pd.ExcelWriter(cohort.path("book.xlsx")) as book:
        pd.DataFrame({"column": ["IID"], "meaning": ["person"]}).to_excel(book, sheet_name="Notes")
        cohort.table.to_excel(book, sheet_name="Data")
    result = cohort.run(phenotypes=str(cohort.path("book.xlsx")))
    assert_same(result.sample, clean)
    assert "'Data' was read" in result.notes


@pytest.mark.parametrize("values", [["1,234", "987"], ["1,5", "2.5"]])
def test_ambiguous_marks(cohort, values):
    cohort.table["age"] = values * 40
    assert "decimal mark or separate thousands" in cohort.refusal()


def test_all_faults_are_reported_at_once(cohort):
    cohort.table.loc[0, "ldl"] = "high"
    cohort.table.loc[3, "IID"] = "PER0002"
    lines = cohort.refusal(covariates=["aeg", "site"]).splitlines()
    assert "line 5: a repeated ID, the same as on line 4" in lines[0]
    assert "'high' is not a number" in lines[1]
    assert "no column 'aeg' (did you mean 'age'?)" in lines[2]


def edit_line(content, change):
    lines = content.split(b"\n")
    lines[3] = change(lines[3])
    return b"\n".join(lines)


@pytest.mark.parametrize("name", ["pheno.tsv", "index.tsv"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda b: b"", "is empty"),
        (lambda b: b"\n \n", "is empty"),
        (lambda b: b.partition(b"\n")[0], "header but no rows"),
        (lambda b: gzip.compress(b)[:-20], "cut short"),
        (lambda b: b.decode().encode("utf-16")[:-1], "cut short"),
        (lambda b: LFS, "Git LFS pointer"),
        (lambda b: b"<!DOCTYPE html><html>", "web page"),
        (lambda b: b"PK\x03\x04" + b, "workbook is cut short"),
        (lambda b: b + b"\0" * 9, "binary or damaged"),
        (lambda b: b + b"x" * (2**24 + 1), "limit of 16 MB"),
        (lambda b: edit_line(b, lambda line: line.rpartition(b"\t")[0]), "line 4: a ragged row"),
        (lambda b: edit_line(b, lambda line: line + b"\t1"), "line 4: a ragged row"),
        (lambda b: edit_line(b, lambda line: b"1\t" + line + b"\t"), "line 4: a ragged row"),
        (lambda b: edit_line(b.replace(b"\t", b","), lambda line: b'"' + line), "never closed"),
    ],
)
def test_damage_is_named_and_earlier_results_stay(cohort, name, damage, cause):
    cohort.run()
    before = {path: path.read_bytes() for path in cohort.path("out").rglob("*.*")}
    cohort.path("bad").write_bytes(damage(cohort.path(name).read_bytes()))
    key = "phenotypes" if name == "pheno.tsv" else "index_variants"
    message = cohort.refusal(**{key: str(cohort.path("bad"))})
    assert message.startswith("/bad")
    assert cause in message
    assert {path: path.read_bytes() for path in cohort.path("out").rglob("*.*")} == before


@pytest.mark.parametrize("key", ["phenotypes", "index_variants"])
def test_a_headerless_file_of_people_shows_no_id(cohort, key):
    cohort.table.to_csv(cohort.path("bare"), header=False, index=False)
    assert "add a header line" in cohort.refusal(**{key: str(cohort.path("bare"))})


def test_two_columns_with_one_name(cohort):
    cohort.table.insert(2, "ldl", 0, allow_duplicates=True)
    assert "two columns are named 'ldl'" in cohort.refusal()


def test_stray_quotes_in_a_tab_separated_file_swallow_no_rows(cohort, clean):
    cohort.table.insert(2, "remark", ["<tall", "short>"] * 40)
    cohort.settings()
    text = cohort.path("pheno.tsv").read_text(encoding="utf-8")
    cohort.path("p").write_text(text.replace("<", '"').replace(">", '"'), encoding="utf-8")
    assert_same(cohort.run(phenotypes=str(cohort.path("p"))).sample, clean)


def test_workbook_cells_read_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "x", "y"], [7, 0.1, None], [8.0, np.pi, "a\tb"]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    rows = [cells for _, cells in Table(tmp_path / "t.xlsx", ["id"]).rows()]
    assert rows == [["007", "0.1", ""], ["8", "3.141592653589793", "a b"]]


def test_a_workbook_that_unpacks_too_far(cohort, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(cohort.path("big.xlsx"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (10**6 + 1))
    assert "unpacks to more than the limit" in cohort.refusal(
        phenotypes=str(cohort.path("big.xlsx"))
    )


@pytest.mark.parametrize(
    ("module", "name"), [(table_module, "pheno.tsv"), (plink_text, "geno.fam")]
)
def test_too_many_people(cohort, monkeypatch, module, name):
    monkeypatch.setattr(module, "MAX_PEOPLE", 80)
    assert cohort.run().record["n"] == 80
    monkeypatch.setattr(module, "MAX_PEOPLE", 79)
    assert f"{name} has more than the limit" in cohort.refusal()
