"""Group codes, other units, far values and spellings: the warnings that are due, and no others."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from teamiv.cohort.variables.codes import means_no_answer
from teamiv.cohort.variables.suspicion import warn_of_values
from teamiv.cohort.variables.variable import Variable
from teamiv.config import Coding
from teamiv.io.notes import gathering_notes
from teamiv.studies.demo_cohort import build_cohort
from teamiv.wording import as_line
from tests.cohort.builder import Cohort, assert_same
from tests.cohort.columns import ORDINARY

CENTRES = [10003, *range(11001, 11023)]


def warnings(values, name="x", **coding):
    with gathering_notes(log=False) as notes:
        warn_of_values(name, Variable(np.asarray(values, float)), "covariate", Coding(**coding), [])
    return [as_line(note) for note in notes if note.is_warning]


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_columns_get_no_warning(kind):
    columns = [
        ORDINARY[kind](np.random.default_rng([s, n]), n) for n in (400, 5000) for s in range(4)
    ]
    assert [
        text for values in columns for text in warnings(values, kind + "1" * (kind == "pc"))
    ] == []


def test_the_demo_gets_a_warning_only_for_its_groups():
    numbers = build_cohort(0).people.select_dtypes("number")
    assert [name for name, values in numbers.items() if warnings(values, name)] == ["race", "site"]


def test_the_mice_get_no_warning(shared):
    tables = [pd.read_csv(shared / "mice" / n, sep="\t") for n in ("pheno.tsv", "mice.eigenvec")]
    numbers = pd.concat(tables, axis=1).select_dtypes("number")
    assert {name: found for name in numbers if (found := warnings(numbers[name], name))} == {}


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("x", CENTRES),
        ("x", [101, 102, 103, 201, 202, 301]),
        ("x", [1, 2, 1001, 1002, 1003, 2001, 4002]),
        ("genotyping_batch", range(1, 40)),
        ("SiteID", [1, 2, 3]),
        ("f.54.0.0", [1, 2, 3]),
    ],
)
def test_codes_of_groups_as_a_slope(name, codes):
    values = np.random.default_rng(0).choice(list(codes), 400)
    [warning] = warnings(values, name)
    assert "look like the codes of groups" in warning
    assert "categorical: true" in warning
    assert warnings(values, name, categorical=False, real_extremes=True) == []


@pytest.mark.parametrize("name", ["age_at_centre", "hospital_days", "composite", "clinic_sbp"])
def test_a_quantity_may_be_named_after_a_place(name):
    assert warnings(np.random.default_rng(0).integers(40, 70, 400), name) == []


def test_small_codes_with_no_telling_name_get_a_note(cohort):
    cohort.table["k"] = np.arange(80) % 5 + 1
    result = cohort.run(covariates=["k"])
    assert "k has 5 whole values, and was fitted as one slope" in result.notes
    assert (
        "one slope" not in cohort.run(covariates=["k"], coding={"k": {"categorical": False}}).notes
    )


@pytest.mark.parametrize("writer", ["pandas", "arrow", "text"])
def test_a_factor_of_numbers_is_categories(cohort, writer):
    cohort.table["clinic"] = np.arange(80) % 4 * 10
    table, path = cohort.table.infer_objects(), cohort.path("t.parquet")
    if writer == "arrow":
        columns = {name: pa.array(values) for name, values in table.items()}
        parquet.write_table(
            pa.table(columns | {"clinic": columns["clinic"].dictionary_encode()}), path
        )
    else:
        levels = table.clinic.astype(str) if writer == "text" else table.clinic
        table.assign(clinic=levels.astype("category")).to_parquet(path)
    for categorical, coding in ((True, {}), (False, {"clinic": {"categorical": False}})):
        ours = cohort.run(phenotypes=str(path), covariates=["clinic"], coding=coding)
        plain = cohort.run(covariates=["clinic"], coding={"clinic": {"categorical": categorical}})
        assert ours.raw.covariates.shape[1] == (3 if categorical else 1)
        assert_same(ours.sample, plain.sample)


MEASURES = {
    **ORDINARY,
    "cholesterol": lambda rng, n: rng.normal(5.7, 1.1, n).round(1),
    "triglycerides": lambda rng, n: rng.lognormal(0.4, 0.5, n).round(2),
    "weight": lambda rng, n: rng.lognormal(4.3, 0.18, n).round(1),
    "age": lambda rng, n: rng.integers(18, 90, n) * 1.0,
}


@pytest.mark.parametrize("n", [400, 20_000])
@pytest.mark.parametrize(
    ("kind", "factor", "share"),
    [
        *(("height", 0.01, share) for share in (0.03, 0.2, 0.5, 0.9)),
        ("height", 1 / 2.54, 0.1),
        ("cholesterol", 38.67, 0.3),
        ("glucose", 1 / 18, 0.05),
        ("triglycerides", 88.57, 0.25),
        ("weight", 2.2046, 0.4),
    ],
)
def test_two_units(kind, factor, share, n):
    values = MEASURES[kind](np.random.default_rng(0), n)
    values[: int(share * n)] *= factor
    [warning] = warnings(values.round(2))
    assert "may hold two units" in warning
    assert warnings(values.round(2), real_extremes=True) == []


@pytest.mark.parametrize(
    ("kind", "far"),
    [
        ("age", np.linspace(300.1, 305.2, 12).tolist()),
        ("bmi", [291.4]),
        ("bmi", [2.9, 254]),
        ("height", [1.72, 1.6]),
        ("sbp_to_ten", [1350]),
        ("glucose", [-130]),
        ("z_score", [61.2, 48]),
    ],
)
def test_far_values_that_do_not_repeat(kind, far):
    values = np.append(MEASURES[kind](np.random.default_rng(0), 400), far)
    [warning] = warnings(values)
    assert f"far from all other values for {len(far)} p" in warning
    assert "[withheld]" in warning
    assert warnings(values, real_values=list(map(str, far))) == []


def test_a_formula_or_a_range_settles_two_units(tmp_path):
    cohort = Cohort(tmp_path).unrelated()
    heights = cohort.rng.normal(170, 8, 80).round(1)
    cohort.table["h"] = np.where(np.arange(80) < 20, heights / 100, heights)
    assert "two units" in cohort.run(covariates=["h"]).warnings[0]
    assert cohort.run(covariates=["h"], where={"h": {"min": 100}}).warnings == []
    mended = cohort.run(outcome="cm", coding={"cm": {"formula": "ifelse(h < 3, 100 * h, h)"}})
    np.testing.assert_allclose(mended.raw.outcome, heights)
    assert mended.warnings == []


def test_more_words_for_no_answer(cohort):
    words = [
        "PMI: Skip",
        "PMI_PreferNotToAnswer",
        "PMI: Dont Know",
        "No matching concept",
        "Skipped",
    ]
    words += ["I prefer not to answer", "-3 Prefer not to say", "(Missing)", "Smoking: Not sure"]
    assert all(map(means_no_answer, words))
    assert not any(map(means_no_answer, ["PMI: Other", "Skipton", "Not married", "None of these"]))
    cohort.unrelated().table.loc[:5, "site"] = "PMI: Skip"
    assert 'missing_values: ["PMI: Skip"]' in cohort.run().warnings[0]


@pytest.mark.parametrize(
    "levels", [["M", "F", "Male"], ["Y", "no", "yes"], ["Non-smoker", "Smoker", "non smoker"]]
)
def test_one_level_in_two_spellings(cohort, levels):
    cohort.unrelated().table["site"] = np.resize(levels, 80)
    assert f"{levels[2]!r} also stands in another letter case or spelling" in cohort.refusal()
    [warning] = cohort.run(
        coding={"site": {"categorical": True, "levels": {levels[0]: ""}}}
    ).warnings
    assert "may mean the same" in warning


@pytest.mark.parametrize(
    ("levels", "count"),
    [(["C", "N", "Current", "Never"], 1), (["A", "AB", "B", "O"], 0), (["A+", "A-"], 0)],
)
def test_initials_beside_words(cohort, levels, count):
    cohort.unrelated().table["site"] = np.resize(levels, 80)
    assert len(cohort.run().warnings) == count
