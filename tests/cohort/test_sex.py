"""The sex in the genotype and phenotype files, as a check that IDs join the right people."""

import numpy as np
import pytest

from tests.cohort.builder import Cohort, plink, write_rows
from tests.io.test_bgen_and_vcf import write_bgen


@pytest.fixture
def cohort(tmp_path):
    cohort = Cohort(tmp_path, n=200).unrelated()
    cohort.sites.sort()
    cohort.male = cohort.rng.random(200) < 0.45
    cohort.table["sex"] = np.where(cohort.male, 1, 2)
    return cohort


def with_sex(cohort, form="fam"):
    """The name of genotypes whose list of people has the sex."""
    codes, prefix = np.where(cohort.male, 1, 2), cohort.settings().genotypes[0]
    people = list(zip(cohort.people, codes, strict=True))
    write_rows(f"{prefix}.fam", [(*ids, 0, 0, code, -9) for ids, code in people])
    if form == "sample":
        rows = [("ID_1", "ID_2", "missing", "sex"), (0, 0, 0, "D")]
        write_rows(cohort.path("g.sample"), rows + [(*ids, 0, code) for ids, code in people], " ")
        return str(write_bgen(cohort))
    if form != "fam":
        command = ["--make-pgen"] if form == "psam" else ["--export", "A"]
        plink("--bfile", prefix, *command, "--out", cohort.path("made"))
        return str(cohort.path("made"))
    return prefix


@pytest.mark.parametrize("form", ["fam", "psam", "raw", "sample"])
def test_ids_that_join_the_wrong_people(cohort, form):
    genotypes = with_sex(cohort, form)
    assert "disagree" not in cohort.run(genotypes=genotypes).notes
    cohort.table["sex"] = cohort.rng.permutation(cohort.table.sex)
    [warning] = cohort.run(genotypes=genotypes).warnings
    assert "disagree on the sex" in warning
    assert "of the 200 people joined by ID" in warning


@pytest.mark.parametrize(
    ("column", "men", "women", "unknown"),
    [
        ("sex", [2], [1], 0),
        ("31-0.0", [1.0], [0.0], "NA"),
        ("participant.p22001", [1], [0], -1),
        ("female", ["FALSE"], ["TRUE"], ""),
        ("Gender", ["M", "Male", "male"], ["F", "Female"], "Prefer not to answer"),
        ("sex_at_birth", ["SexAtBirth_Male"], ["SexAtBirth_Female"], "PMI: Skip"),
        ("Geschlecht", ["männlich"], ["weiblich"], 9),
    ],
)
def test_sex_in_any_coding_and_unused_by_the_analysis(cohort, column, men, women, unknown):
    cells = [cohort.rng.choice(men if male else women) for male in cohort.male]
    cells[:80] = [unknown] * 80
    cohort.table = cohort.table.drop(columns="sex").assign(**{column: cells})
    assert "disagree" not in cohort.run(genotypes=with_sex(cohort)).notes
    cohort.table[column] = cells[::-1]
    [warning] = cohort.run(genotypes=with_sex(cohort)).warnings
    assert "of the 120 people joined by ID" in warning


def test_a_few_slips_are_a_note(cohort):
    cohort.table.loc[:2, "sex"] = 3 - cohort.table.sex[:3]
    result = cohort.run(genotypes=with_sex(cohort))
    assert not result.warnings
    assert "disagree on the sex of at least 3 of the 200 people" in result.notes
    assert result.record["n"] == 200


def test_a_file_of_women_joined_to_both_sexes(cohort):
    cohort.table["sex"] = "F"
    [warning] = cohort.run(genotypes=with_sex(cohort)).warnings
    assert f"at least {min(cohort.male.sum(), (~cohort.male).sum())} of" in warning


def test_one_code_for_all_in_the_fam_is_no_evidence(cohort):
    cohort.male[:] = True
    assert "disagree" not in cohort.run(genotypes=with_sex(cohort)).notes
