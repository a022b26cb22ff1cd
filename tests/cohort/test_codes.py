"""Warnings about codes for no answer: where they are due, and where they are not."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from teamiv.cohort.variables.suspicion import warn_of_codes
from teamiv.cohort.variables.variable import Variable
from teamiv.config import Coding, load_config
from teamiv.io.notes import gathering_notes
from teamiv.studies.demo_cohort import build_cohort
from teamiv.wording import as_line
from tests.cohort.builder import Cohort, assert_same, run
from tests.cohort.columns import ORDINARY


def warnings(values):
    with gathering_notes(log=False) as notes:
        warn_of_codes("x", Variable(np.asarray(values, float) + 0.0), Coding(), [], measured=True)
    return [as_line(note) for note in notes if note.is_warning]


def alarms(kind, sizes, seeds):
    columns = (ORDINARY[kind](np.random.default_rng([s, n]), n) for n in sizes for s in seeds)
    return [warning for values in columns for warning in warnings(values)]


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_columns_get_no_warning(kind):
    assert alarms(kind, [400, 2000], range(12)) + alarms(kind, [20_000], range(3)) == []


def test_small_ordinary_columns_seldom_get_one():
    found = [warning for kind in ORDINARY for warning in alarms(kind, [50, 150], range(15))]
    assert len(found) <= 0.005 * len(ORDINARY) * 30


@pytest.mark.parametrize("seed", range(3))
def test_the_demo_gets_no_warning(seed):
    numbers = build_cohort(seed).people.select_dtypes("number")
    assert numbers.shape[1] > 15
    assert [name for name, values in numbers.items() if warnings(values)] == []


def test_the_mice_get_no_warning(shared):
    tables = [pd.read_csv(shared / "mice" / n, sep="\t") for n in ("pheno.tsv", "mice.eigenvec")]
    numbers = pd.concat(tables, axis=1).select_dtypes("number")
    assert numbers.shape[1] > 40
    assert [name for name, values in numbers.items() if warnings(values)] == []


def test_the_clean_cohort_gets_no_warning(shared, monkeypatch):
    monkeypatch.chdir(shared / "cases" / "_cohort")
    settings = load_config([shared / "cases" / "_cohort" / "config.yaml"]).sample_settings("a")
    assert run(settings).warnings == []


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        *(("bmi", [code]) for code in (999, 99, 99.9, 0, -1, -9)),
        ("sbp_to_ten", [888]),
        ("crp", [-1]),
        ("crp", [9999]),
        ("glucose", [12345]),
        ("birth_year", [1900]),
        ("children", [-3, -1]),
        ("children", [77, 99]),
        ("admissions", [-1]),
        ("cigarettes", [-10, -1]),
        ("minutes", [-1]),
        ("likert", [8, 9]),
        ("change", [-99]),
        ("z_score", [9]),
        ("pc", [-9]),
    ],
)
def test_codes_are_found(kind, codes):
    for seed, n in enumerate([400, 400, 5000]):
        values = ORDINARY[kind](np.random.default_rng(seed), n).astype(float)
        values[: n // 25] = np.resize(codes, n // 25)
        [warning] = warnings(values)
        assert f"missing_values: {codes}" in warning


def suggestions(warning, name):
    lines = re.findall("`(variables: .*?)`", warning)
    return [{name: Coding(**yaml.load(x, yaml.BaseLoader)["variables"][name])} for x in lines]


@pytest.mark.parametrize(
    ("name", "code", "keys"),
    [
        ("ldl", 999, {}),
        ("age", -3, {}),
        ("site", "NONE", {}),
        ("site", "Don't know", {}),
        ("sex", 0, {"covariates": ["sex"]}),
        ("chd", 0, {"outcome": "chd"}),
        ("chd", -1, {"exposure": "chd"}),
    ],
)
def test_each_suggested_line_settles_it(tmp_path, name, code, keys):
    cohort = Cohort(tmp_path, n=200).unrelated()
    cohort.table["sex"] = cohort.table["chd"] = pd.Series([1, 2] * 100, dtype=object)
    cohort.table.loc[:7, name] = [code] * 6 + ["NA", -9]
    before = cohort.run(**keys)
    [warning] = before.warnings
    dropped, kept = (cohort.run(coding=coding, **keys) for coding in suggestions(warning, name))
    assert dropped.warnings == kept.warnings == []
    assert_same(kept.sample, before.sample)
    cohort.table = cohort.table[8:]
    assert_same(dropped.sample, cohort.run(**keys).sample)


def test_which_lists_silence_it(cohort):
    cohort.unrelated().table.loc[:5, "ldl"] = -9
    [warning] = cohort.run(missing_values=[999]).warnings
    assert "ldl holds -9 for 6 people" in warning
    assert not cohort.run(missing_values=[]).warnings
    assert not cohort.run(coding={"ldl": Coding(missing_values=["NA"])}).warnings
    cohort.table.loc[:5, "age"] = 999
    assert not cohort.run(where={"age": {"max": 90}}).warnings


@pytest.mark.parametrize("name", ["CNSR", "is_censored", "alive"])
def test_a_column_whose_name_denies_the_event(cohort, name):
    cohort.unrelated().table[name] = [0, 1, 1, 1] * 20
    keys = {"outcome": name, "outcome_type": "survival", "time": "age", "covariates": []}
    [warning] = cohort.run(**keys).warnings
    result = cohort.run(coding=suggestions(warning, name)[0], **keys)
    assert (result.record["events"], result.warnings) == (20, [])
