"""A stratum equals its `where`, and an outcome in a list its own analysis, in every design."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from teamiv.analysis import fitting
from teamiv.analysis.observed import fit_sample
from teamiv.analysis.phenome import fit_outcomes
from teamiv.analysis.strata import fit_strata
from teamiv.check_wording import CHECK_WORDING
from teamiv.cohort import stages
from teamiv.cohort.parts import stratum_samples
from teamiv.cohort.sample import Residualized
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.config.load import validate
from teamiv.io.notes import without_headcounts
from teamiv.wording import WORDING
from tests.workflow.support import write_genotypes

METHODS = [
    "team_mixture",
    "ols",
    "tsls",
    "team_iv",
    "ivw",
    "tsht",
    "allele_score",
    "guided_mixture",
]
OUTCOMES = {"continuous": "y", "binary": "sick", "survival": "died"}
RELATIVES = {
    "unrelated": {},
    "families": {"cluster": "family"},
    "centres": {"cluster": "centre"},
    "within": {"cluster": "family", "within_family": True},
}
DESIGNS = [
    (kind, ties)
    for kind in OUTCOMES
    for ties in RELATIVES
    if ties != "within" or kind == "continuous"
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """In the level `weak` the variants do nothing. Each level lacks calls that the other has."""
    folder, rng, n = tmp_path_factory.mktemp("cohort"), np.random.default_rng(18), 1200
    Z, person = rng.binomial(2, 0.35, (n, 8)).astype(float), np.arange(n)
    weak, (age, confounder, noise, other) = person >= 900, rng.normal(size=(4, n))
    d = Z @ [2, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25] * ~weak + confounder
    d2 = Z @ np.linspace(-0.6, 0.6, 8) * ~weak + other
    y = 0.3 * d + 0.8 * Z[:, 1] + confounder + noise
    wait = rng.exponential(10 * np.exp(-y / 3))
    Z[weak & (person % 8 == 0), 6] = np.nan  # kept in the whole sample, and lost in this level
    Z[weak & (person % 3 > 0), 7] = np.nan  # lost in the whole sample, and kept in the other
    people = {"d": d, "d2": d2, "y": y, "age": age, "family": person // 3, "centre": person % 25}
    people |= {"level": np.where(weak, "weak", "strong"), "gappy": np.where(weak, y, np.nan)}
    people |= {"clinic": np.where(person % 60 == 0, "small", "large"), "years": np.minimum(wait, 3)}
    for name, event in {"sick": y + rng.logistic(size=n) > 3, "died": wait < 3}.items():
        people[name] = (event & (people["clinic"] == "large")) * 1
    ids = write_genotypes(folder, Z, [f"rs{j + 1}" for j in range(8)])
    index = pd.read_csv(folder / "variants.tsv", sep="\t")
    for name, effects in {"d": [2, *[0.25] * 7], "d2": np.linspace(-0.6, 0.6, 8)}.items():
        index.assign(beta=effects).to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    pd.DataFrame({"IID": ids, **people}).to_csv(folder / "people.csv", index=False)
    return folder


@pytest.fixture
def configure(folder, monkeypatch):
    monkeypatch.chdir(folder)
    models = {"sick": {"outcome_type": "binary"}}
    models["died"] = {"outcome_type": "survival", "time": "years"}
    base = {"genotypes": "cohort", "phenotypes": "people.csv", "variables": models}
    shared = {"exposure": "d", "index_variants": "d.tsv", "covariates": ["age", "clinic"]}
    shared |= {"methods": METHODS, "min_call_rate": 0.9}
    return lambda **keys: validate(base | {"analyses": {"a": shared | keys}}, "the config")


def alone(config):
    formed = stages.all_stages(config.sample_settings("a"))
    record = fit_sample(formed.sample, config.slice(FitJob, "a"))
    warnings = [without_headcounts(f) for f in formed.record["findings"] if f.is_warning]
    return replace(record, findings=warnings + record.findings)


def assert_same(parts, name, expected, ignoring=()):
    """Returns the codes of the findings."""
    rows = parts.estimates[parts.estimates.part == name].reset_index(drop=True)
    columns = expected.estimates.columns.drop(list(ignoring))
    ours, theirs = (
        table[columns].astype({"n_valid": float}) for table in (rows, expected.estimates)
    )
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, check_exact=True)
    assert (theirs.status == "ok").any()
    strengths = parts.first_stage[parts.first_stage.part == name]
    for column in ("f", "score_f", "detectable_effect"):
        assert strengths[column].tolist() == expected.first_stage[column].tolist()
    assert rows.method[rows.recommended].tolist() == ["guided_mixture"] * len(strengths)
    findings = [replace(f, part="") for f in parts.findings if f.part == name]
    findings = [f for f in findings if f.code not in CHECK_WORDING]  # the whole has most checks
    wanted = [f for f in expected.findings if f.code not in CHECK_WORDING]
    assert [f for f in findings if f.is_warning or f.code != "input"] == wanted
    codes = {finding.code for finding in findings}
    assert codes <= WORDING.keys()
    return codes


@pytest.mark.parametrize("exposure", ["d", ["d", "d2"]], ids=["one", "two"])
@pytest.mark.parametrize(("kind", "ties"), DESIGNS)
def test_a_stratum_equals_its_where(configure, kind, ties, exposure):
    keys = {"exposure": exposure, "outcome": OUTCOMES[kind], **RELATIVES[ties]}
    keys["index_variants"] = "d.tsv" if exposure == "d" else ["d.tsv", "d2.tsv"]
    config = configure(strata="level", **keys)
    settings = config.sample_settings("a")
    whole = stages.all_stages(settings).sample
    read = stages.read_genotypes(settings).result, stages.read_phenotypes(settings).result
    attempts = list(stratum_samples(whole, *read, settings))
    strata = fit_strata(whole, attempts, config.slice(FitJob, "a"))

    samples = (whole, *(attempt.formed.sample for attempt in attempts))
    assert [sample.variants[6:].tolist() for sample in samples] == [["rs7"], ["rs7", "rs8"], []]
    for level in ("strong", "weak"):
        expected = alone(configure(where={"level": level}, **keys))
        # An effect per SD is per SD of the whole sample, so that the levels compare.
        codes = assert_same(strata, level, expected, ["beta_per_sd"])
        assert ("weak_score" in codes) == (level == "weak")
        assert ("few_clusters" in codes) == (ties == "centres")
        assert ("separating_covariates" in codes) == (kind != "continuous")


@pytest.mark.parametrize("ties", RELATIVES)
def test_an_outcome_in_a_list_equals_its_own_analysis(configure, ties):
    outcomes = ["y", "gappy"] if ties == "within" else ["gappy", *OUTCOMES.values()]
    job = OutcomesJob.of(configure(outcome=outcomes, **RELATIVES[ties]), "a")
    together = fit_outcomes(stages.read_genotypes(job.sample).result, job)
    codes = {
        name: assert_same(together, name, alone(configure(outcome=name, **RELATIVES[ties])))
        for name in outcomes
    }
    assert "weak_score" in codes["gappy"] - codes["y"]
    assert "dominant_variants" in codes["y"]


@pytest.mark.parametrize(("kind", "ties"), [d for d in DESIGNS if d[1] != "within"])
def test_a_sample_too_large_to_hold_has_the_same_record(kind, ties, configure, monkeypatch):
    methods = [name for name in METHODS if "mixture" not in name] + ["ciiv_robust", "sisvive"]
    config = configure(outcome=OUTCOMES[kind], methods=methods, balance=["d2"], **RELATIVES[ties])
    held = alone(config)
    monkeypatch.setattr(fitting, "MOST_HELD_RESIDUALS", 0)
    monkeypatch.delattr(Residualized, "Z")
    found = alone(config)
    for name, table in vars(held).items():
        if isinstance(table, pd.DataFrame):
            # These hold numbers in full precision, within text or objects.
            ours, theirs = (
                each.drop(columns=["conf_set", "finding"], errors="ignore")
                for each in (getattr(found, name), table)
            )
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7, atol=1e-10, obj=name)
    assert [f.code for f in found.findings] == [f.code for f in held.findings]
