"""One person's value reaches the console alone, and an ID reaches nothing."""

import pytest

from teamiv.cohort.check import check
from teamiv.config import Coding, Config
from teamiv.errors import InputError, unmarked
from tests.cohort.builder import write_rows


def everything(result, caplog):
    parts = (v.to_csv() if hasattr(v, "to_csv") else repr(v) for v in result.record.values())
    return "\n".join([*parts, *result.raw.strata_levels, caplog.text])


@pytest.mark.parametrize(
    ("values", "secret", "keys"),
    [
        ([1.5, 2.5], "<7.31", {"exposure": "x"}),
        ([1.5, 2.5], "7,312", {"exposure": "x"}),
        (["Bern", "Oslo"], "OSLO", {"covariates": "x"}),
        ([0, 1], "7312", {"outcome": "x", "outcome_type": "binary"}),
        (["well", "well"], "gout", {"outcome": "x"}),
        ([0, 0], "7312", {"outcome": "x", "coding": {"x": Coding(event="1")}}),
    ],
)
def test_errors(cohort, caplog, values, secret, keys):
    cohort.table["x"] = [*(values * 40)[:79], secret]
    with pytest.raises(InputError) as caught:
        cohort.run(**keys)
    assert secret in str(caught.value)
    stored = "\n".join([*map(unmarked, caught.value.marked), caplog.text])
    assert secret not in stored.replace(str(cohort.directory), "")


def test_a_faulty_kinship(cohort):
    pairs = write_rows(cohort.path("k"), [("ID1", "ID2", "Kinship"), ("PER0001", "PER0002", 7.312)])
    with pytest.raises(InputError, match=r"7\.312") as caught:
        cohort.run(kinship=pairs)
    assert "7.312" not in unmarked(caught.value.marked[0])


def test_a_lone_code_is_shown_by_check_alone(cohort, caplog):
    cohort.unrelated().table.loc[0, "age"] = -888
    result = cohort.run()
    assert "age holds [withheld] for 1 person" in result.warnings[0]
    assert "-888" not in everything(result, caplog)
    settings = cohort.settings()
    analysis = settings.model_dump(include={"exposure", "outcome", "covariates", "index_variants"})
    files = settings.model_dump(include={"genotypes", "phenotypes"})
    assert "missing_values: [-888]" in check(Config(**files, analyses={"a": analysis}))[0]


def test_summaries_of_one_person(cohort, caplog):
    cohort.table["rare"] = [731.25] + [None] * 79
    cohort.table["remark"] = ["moved to Bern"] + [None] * 79
    cohort.table["wave"] = ["first", "second"] * 39 + ["first", "gout clinic"]
    cohort.table.loc[79, "imt"] = None
    shown = everything(cohort.run(describe=["rare", "remark"], strata="wave"), caplog)
    assert [text for text in ("731.25", "Bern", "gout", "PER0", "FAM0") if text in shown] == []
    assert "one or two people" in cohort.refusal(strata="rare")
