"""Stata, SAS, SPSS, Parquet and R files, against the same table as text."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from teamiv.config import Coding
from teamiv.errors import InputError
from teamiv.io.tables import r_data, stored
from teamiv.io.tables.base import Labels
from teamiv.io.tables.opening import open_table
from tests.cohort.builder import assert_same, beyond

R_FILES = Path(__file__).parents[1] / "data" / "tables"
WRITERS = {
    "stata_114": lambda t, path: t.to_stata(path, write_index=False, version=114),
    "stata_118": lambda t, path: t.to_stata(path, write_index=False, version=118),
    "spss": pyreadstat.write_sav,
    "spss_rows": lambda t, path: pyreadstat.write_sav(t, path, row_compress=True),
    "spss_zlib": lambda t, path: pyreadstat.write_sav(t, path, compress=True),
    "sas_5": lambda t, path: pyreadstat.write_xport(t, path, file_format_version=5),
    "sas_8": pyreadstat.write_xport,
    "parquet": lambda t, path: t.to_parquet(path, row_group_size=30),
}


def saved(cohort, form):
    path = cohort.path("typed")
    WRITERS[form](cohort.table.infer_objects(), str(path))
    return path


def columns(path, names=None):
    table = open_table(path, [])
    names = names or table.names
    [(_, cells)] = table.batches([table.find(name) for name in names])
    return dict(zip(names, cells, strict=True))


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_sample_of_the_text(cohort, form):
    cohort.table.loc[3, "ldl"] = np.nan
    cohort.table.loc[4, "site"] = ""
    result = cohort.run(phenotypes=str(saved(cohort, form)))
    assert result.record["n"] == 78
    assert_same(result.sample, cohort.run().sample)


@pytest.mark.parametrize("form", [*WRITERS, "people.rds", "plain.rds", "people.RData"])
def test_a_cut_file_never_gives_fewer_rows(cohort, form):
    whole = saved(cohort, form) if form in WRITERS else R_FILES / form
    content, names, cut = whole.read_bytes(), open_table(whole, []).names[:4], cohort.path("cut")
    for size in np.linspace(70, len(content) - 90, 12).astype(int):
        cut.write_bytes(content[:size])
        with pytest.raises(InputError, match="cut short or damaged"):
            columns(cut, names)


@pytest.mark.parametrize("form", [*WRITERS, "people.rds"])
def test_the_limit_on_people(cohort, monkeypatch, form):
    path, rows = (saved(cohort, form), 80) if form in WRITERS else (R_FILES / form, 4)
    monkeypatch.setattr(stored, "MAX_PEOPLE", rows)
    assert len(columns(path, ["IID"])["IID"]) == rows
    monkeypatch.setattr(stored, "MAX_PEOPLE", rows - 1)
    with pytest.raises(InputError, match="more than the limit"):
        columns(path, ["IID"])


def test_a_broken_library_is_not_blamed_on_the_file(cohort, monkeypatch):
    path = saved(cohort, "parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"cannot be loaded .* `pip install"):
        open_table(path, [])


def test_an_r_file_that_unpacks_too_far(monkeypatch):
    monkeypatch.setattr(r_data, "MAX_R_BYTES", 500)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        open_table(R_FILES / "people.rds", [])


@pytest.mark.parametrize("name", ["people.rds", "plain.rds", "people.RData"])
def test_the_types_of_r(name):
    wanted = {
        "IID": ["100000", "2", "3", "4"],
        "bmi": ["21.5", "", "", "30.25"],
        "visits": ["1", "2", "3", "4"],
        "smoker": ["True", "False", "", "True"],
        "site": ["Zürich", "", "Oslo", "Oslo"],
        "code": ["007", "", "", "x"],
        "seen": ["2020-02-29", "", "1969-12-31", "2021-01-01"],
        "chd": ["1", "2", "", "2"],
    }
    assert columns(R_FILES / name, list(wanted)) == wanted
    table = open_table(R_FILES / name, [])
    assert table.labels(table.find("chd")) == Labels("Heart disease", {"1": "Yes", "2": "No"})
    with pytest.raises(InputError, match="list or matrix"):
        columns(R_FILES / name, ["pcs"])


def test_other_objects_of_r():
    assert columns(R_FILES / "row_names.rds") == {"row.names": ["A1", "B2"], "bmi": ["21.5", "30"]}
    with pytest.raises(InputError, match="holds 0 data frames"):
        columns(R_FILES / "vector.rds")


@pytest.mark.parametrize("ending", ["dta", "sas7bdat", "sav"])
def test_special_missing_values_of_the_public_files(shared, ending, tmp_path):
    path = shared / "formats" / "pheno" / f"special_missing.{ending}"
    kept = getattr(pyreadstat, f"read_{ending}")(str(path), user_missing=True)[0]
    found = columns(path)
    assert found["var1"][0] == ""
    assert not pd.isna(kept.var1[0])
    (tmp_path / "cut").write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short or damaged"):
        columns(tmp_path / "cut")


def labelled(cohort, **options):
    pyreadstat.write_sav(cohort.table.infer_objects(), str(cohort.path("p.sav")), **options)
    return str(cohort.path("p.sav"))


def test_labels_make_categories_and_declared_codes_are_missing(cohort):
    names = {1: "North", 2: "South", 3: "West"}
    cohort.unrelated().table["site"] = site = np.array([1, 2, 3, 2] * 19 + [9] * 4)
    path = labelled(
        cohort,
        variable_value_labels={"site": names},
        column_labels={"site": "Centre"},
        missing_ranges={"site": [9]},
    )
    result = cohort.run(phenotypes=path, covariates=["site"])
    wanted = beyond(cohort.table.imt[:76], site[:76] == 2, site[:76] == 3)
    np.testing.assert_allclose(result.sample.y, wanted, atol=1e-10)
    levels = {str(code): name for code, name in names.items()}
    assert result.record["file_labels"] == {"site": {"label": "Centre", "levels": levels}}
    assert cohort.run(phenotypes=path, where={"site": "south"}).record["n"] == 38


@pytest.mark.parametrize("role", ["exposure", "outcome"])
@pytest.mark.parametrize("no", [2, 5])
def test_labels_that_contradict_the_coding(cohort, role, no):
    cohort.unrelated().table["chd"] = [1, no, no, no] * 20
    path = labelled(cohort, variable_value_labels={"chd": {1: "Yes", no: "No"}})
    [warning] = cohort.run(phenotypes=path, **{role: "chd"}).warnings
    assert "{event: 1}" in warning
    raw = cohort.run(phenotypes=path, coding={"chd": Coding(event="yes")}, **{role: "chd"}).raw
    assert (raw.outcome if role == "outcome" else raw.exposures).sum() == 20


@pytest.mark.parametrize(("code", "label"), [(999, "Scale broken"), (3, "Refused")])
def test_a_labelled_code_among_measurements(cohort, code, label):
    cohort.unrelated().table.loc[:3, "ldl"] = code
    path = labelled(cohort, variable_value_labels={"ldl": {code: label}})
    [warning] = cohort.run(phenotypes=path).warnings
    assert f"missing_values: [{code}]" in warning


def test_single_precision(cohort):
    table = pd.DataFrame({"IID": [1, 2**24 + 3], "ldl": [29.9, 1], "imt": [1, 2]}, dtype="float32")
    table.to_stata(cohort.path("p.dta"), write_index=False)
    assert columns(cohort.path("p.dta"))["ldl"] == ["29.9", "1"]
    assert "rounds IDs" in cohort.refusal(phenotypes=str(cohort.path("p.dta")), covariates=[])


def test_containers_that_are_not_read_are_named(cohort):
    path = saved(cohort, "stata_118")
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert "in Stata format" in cohort.refusal(phenotypes=str(path))
    cohort.table.infer_objects().to_pickle(path)
    assert "pandas.read_pickle" in cohort.refusal(phenotypes=str(path))
