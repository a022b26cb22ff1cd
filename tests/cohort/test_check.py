"""`teamiv check` and `teamiv init`."""

import re

import pytest

from teamiv.cli import main
from teamiv.cohort.check import check
from teamiv.config import Config, load_config


def config_for(cohort, variables=None, **changes):
    settings = cohort.settings(**changes)
    analysis = settings.model_dump(include={"exposure", "outcome", "covariates", "index_variants"})
    return Config(
        **settings.model_dump(include={"genotypes", "phenotypes", "keep"}),
        output=str(cohort.path("results")),
        variables=variables or {},
        analyses={"first": analysis, "second": analysis},
    )


def test_says_what_matched_and_writes_nothing(cohort):
    cohort.table.loc[:1, "ldl"] = "NA"
    cohort.index.loc[0, "other_allele"] = "C"
    config = config_for(cohort)
    before = set(cohort.directory.rglob("*"))
    text, ok = check(config)
    assert ok
    for words in (
        "People: 78 analysed of 80",
        "Missing exposure ldl: 2",
        "Covariates: age, site (3 columns)",
        "Variants: 5 kept of 6",
        "allele_mismatch: 1\n      rs1 (the cohort has A/G)",
    ):
        assert text.count(words) == 2
    assert set(cohort.directory.rglob("*")) == before


def test_reports_every_problem_once(cohort):
    cohort.table.loc[0, "ldl"] = "<5"
    cohort.table["IID"] += "x"
    cohort.index["p"] = 0.5
    text, ok = check(config_for(cohort, {"imtt": {"scale": 1000}}, covariates=["aeg"]))
    assert not ok
    assert "5 problems" in text
    assert "PER0" not in text
    for words in ("'<5'", "mean 'age'", "shares no IDs", "too few instruments", "mean 'imt'"):
        assert text.count(words) == 1


def test_checks_the_genotypes_though_other_files_are_missing(cohort):
    config = config_for(cohort, index_variants="no.tsv", phenotypes="no.csv", keep="no.txt")
    cohort.path("geno.bed").write_bytes(b"")
    text, ok = check(config)
    assert not ok
    assert text.count("no such file") == 3
    assert "geno.bed is empty" in text


def test_a_simulation_needs_no_files():
    assert check(Config(simulation={})) == ("No problems found.", True)


def test_the_starter_is_valid_with_and_without_its_optional_lines(tmp_path):
    assert main(["init", str(tmp_path / "new/study")]) == 0
    path = tmp_path / "new/study/config.yaml"
    assert list(load_config([path]).analyses) == ["ldl_imt"]
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(r"(?m)^( *)# (?= *[a-z_0-9]+:|- )", r"\1", text), encoding="utf-8")
    config = load_config([path])
    assert config.variables["imt"].scale == 1000
    assert config.analyses["ldl_imt"].stress_test is None


def test_the_starter_never_overwrites(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    for folder, fault in ((tmp_path, "exists already"), (tmp_path / "config.yaml", "cannot write")):
        assert main(["init", str(folder)]) == 1
        assert fault in capsys.readouterr().err
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("cages", "folds", "fault"),
    [(4, 5, "only 4 clusters"), (80, 81, "only 80 people"), (5, 5, None), (1, 5, None)],
)
def test_more_folds_than_people_or_clusters(cohort, cages, folds, fault):
    cohort.table["cage"] = [i % cages for i in range(80)]
    keys = config_for(cohort).model_dump()
    keys["analyses"]["first"] |= {"cluster": "cage", "folds": folds}
    text, ok = check(Config(**keys))
    assert ok == (fault is None)
    assert (fault or f"Clusters: {cages}") in text
