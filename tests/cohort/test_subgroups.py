"""`where` and `strata`, against the same people chosen by hand."""

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort import stages
from teamiv.cohort.parts import stratum_samples
from teamiv.config import Variable
from tests.cohort.builder import Cohort, assert_same


def test_where_counts_each_condition(cohort):
    t = cohort.table
    t["statin"] = ["0", "0.0", "0", "0", "0", "0", "1", "NA"] * 10
    t["age"] = range(1, 81)
    where = {"statin": 0, "age": {"min": "9", "max": "70"}, "site": ["oslo", "Zürich"]}
    result = cohort.run(where=where)
    allowed = t.statin.isin(["0", "0.0"]) & t.age.between(9, 70)
    assert {step: n for step, n in result.flow.items() if n} == {
        "Missing filter statin": 10,
        "With statin other than 0": 10,
        "With age below 9 or above 70": 12,
        "With site other than oslo or Zürich": (allowed & (t.site == "São Paulo")).sum(),
    }
    cohort.table = t[allowed & (t.site != "São Paulo")]
    assert_same(result.sample, cohort.run().sample)


def test_conditions_that_cannot_be_meant(cohort):
    assert "Olso, which no row holds" in cohort.run(where={"site": ["Oslo", "Olso"]}).notes
    assert "the column holds numbers" in cohort.refusal(where={"age": ">40"})
    assert "the column holds text" in cohort.refusal(where={"site": {"min": 1}})
    assert "correct `where`" in cohort.refusal(where={"agee": 1})
    assert "with age below 200: 80" in cohort.refusal(where={"age": {"min": 200}})


def test_where_picks_one_visit_from_each_file(cohort):
    wide = cohort.table.assign(visit=2, fasted=["no"] * 3 + ["yes"] * 77)
    other = wide.assign(ldl="<5", imt=0, age=1, fasted="yes")
    first = pd.concat([other.assign(visit=1), wide.drop(index=[5, 6])])
    second = pd.concat([wide.drop(index=[6, 7]), other.assign(visit=3)])
    files = [
        cohort.save("a.tsv", first.drop(columns="imt").sample(frac=1, random_state=0)),
        cohort.save("b.tsv", second[["IID", "visit", "imt", "age"]]),
    ]
    result = cohort.run(phenotypes=files, where={"visit": 2, "fasted": "yes"})
    assert {step: n for step, n in result.flow.items() if n} == {
        "With visit other than 2": 3,
        "With fasted other than yes": 3,
    }
    assert "pick a visit with `where`" in cohort.refusal(phenotypes=files)
    assert "must leave one row" in cohort.refusal(phenotypes=files, where={"visit": [1, 2]})
    assert "with visit other than 4: 80" in cohort.refusal(phenotypes=files, where={"visit": 4})
    cohort.table = cohort.table.drop(index=[0, 1, 2, 5, 6, 7])
    assert_same(result.sample, cohort.run().sample)


def strata_of(cohort, column, **keys):
    settings = cohort.settings(strata=column, **keys)
    read = stages.read_genotypes(settings).result, stages.read_phenotypes(settings).result
    return stratum_samples(stages.all_stages(settings).sample, *read, settings)


@pytest.mark.parametrize("family", [{}, {"cluster": "FID", "within_family": True}])
def test_a_stratum_is_the_sample_of_that_level(tmp_path, family):
    cohort = Cohort(tmp_path, n=300)
    cohort.table["sex"] = sex = cohort.rng.integers(1, 3, 300)
    cohort.calls[1, sex == 2] = 0
    cohort.calls[4, sex == 2] = cohort.calls[3, sex == 2]
    cohort.calls[0, :9] = np.nan
    keys = {"covariates": ["sex", "age", "site", "age:sex"], **family}
    whole = cohort.run(strata="sex", **keys).raw
    assert whole.strata_levels == ["1", "2"]
    for level, attempt in zip(whole.strata_levels, strata_of(cohort, "sex", **keys), strict=True):
        part, alone = attempt.formed.sample, cohort.run(where={"sex": level}, **keys)
        assert_same(part.residualized(), alone.sample)
        assert part.residualized().absorbed == alone.record["absorbed"]
        np.testing.assert_array_equal(part.clusters, alone.raw.clusters)
    assert part.variants.tolist() == ["rs1", "rs3", "rs4", "rs6"]


@pytest.mark.parametrize("family", [{}, {"cluster": "FID", "within_family": True}])
def test_empty_strata_and_people_in_none(cohort, family):
    cohort.table["wave"] = [1] * 70 + [2] * 4 + ["NA"] * 6
    cohort.table.loc[70:73, "imt"] = None
    coding = {"wave": Variable(levels={"1": "a", "3": "c"}).coding}
    result = cohort.run(strata="wave", coding=coding, **family)
    assert result.raw.strata_levels == ["1", "2", "3"]
    assert result.raw.strata.tolist() == [0] * 70 + [-1] * 6
    assert "nobody analysed has wave = 2, 3" in result.notes
    assert "missing for 6 people" in result.notes
    statuses = [attempt.status for attempt in strata_of(cohort, "wave", coding=coding, **family)]
    assert statuses == ["ok", "empty_stratum", "empty_stratum"]


def test_strata_that_mislead_or_identify(cohort):
    cohort.table["chd"] = [0, 1] * 40
    assert "on the outcome chd invites collider" in cohort.run(outcome="chd", strata="chd").notes
    cohort.table["mother"] = ["PER0001", "PER0002"] * 40
    assert "not people's IDs" in cohort.refusal(strata="mother")
    assert "group them" in cohort.refusal(strata="ldl")


@pytest.mark.parametrize("condition", [[1, 2], {"max": 2}])
def test_a_level_that_where_rules_out_is_no_stratum(cohort, condition):
    cohort.unrelated().table["wave"] = [1, 2, 3, 2] * 20
    result = cohort.run(strata="wave", where={"wave": condition})
    assert (result.raw.strata_levels, result.warnings) == (["1", "2"], [])
    assert np.bincount(result.raw.strata).tolist() == [20, 40]


def test_clusters_that_span_strata(cohort):
    cohort.table["sex"], cohort.table["wave"] = [1, 2] * 40, [1, 1, 2, 2] * 20
    assert "only approximate" in cohort.run(strata="sex", cluster="FID").notes
    assert "only approximate" not in cohort.run(strata="wave", cluster="FID").notes


def test_a_level_that_one_person_holds_is_named_only_if_declared(cohort):
    cohort.table["job"] = ["astronaut"] + ["nurse"] * 39 + ["clerk"] * 40
    result = cohort.run(strata="job", describe=["job"])
    shown = result.record["sample_characteristics"].query("variable == 'job'")
    assert dict(zip(shown.level, shown.n, strict=True)) == {
        "unnamed level 1": 1,
        "nurse": 39,
        "clerk": 40,
    }
    assert "astronaut" not in repr(result.record) + repr(result.sample) + result.notes
    coding = {"job": Variable(levels={"astronaut": "Astronaut"}).coding}
    named = cohort.run(strata="job", describe=["job"], coding=coding)
    assert "astronaut" in named.record["sample_characteristics"].level.tolist()
