"""The checks of a study, on synthetic cohorts with a planted flaw or none."""

from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bed_reader import open_bed
from scipy import stats

from benchmarks.flawed_cohorts import Design
from teamiv.analysis.checks.registry import CHECKS
from teamiv.analysis.observed import fit_sample
from teamiv.analysis.phenome import fit_outcomes, gather
from teamiv.analysis.preview import preview
from teamiv.cohort import stages
from teamiv.cohort.check import check
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.config.load import validate
from teamiv.wording import text_of, title_of

SMALL = Design(people=3000, instruments=20, others=100, r2=0.12)
METHODS = ["tsls", "allele_score", "guided_mixture", "team_mixture"]


class Files:
    def __init__(self, folder, design=SMALL, seed=0, **changes):
        self.folder = folder
        self.keys = replace(design, **changes).write(folder, np.random.default_rng(seed))
        self.keys["analyses"]["a"] |= {"where": {}, "methods": METHODS}
        self.people = pd.read_csv(folder / "people.tsv", sep="\t")
        self.gwas = pd.read_csv(folder / "gwas.tsv", sep="\t")
        with open_bed(folder / "cohort.bed") as bed:
            self.dosages = pd.DataFrame(bed.read(), columns=bed.sid)

    @property
    def score(self):
        return self.dosages[self.gwas.rsid] @ self.gwas.beta.to_numpy()

    def config(self, top=(), **keys):
        self.people.to_csv(self.folder / "people.tsv", sep="\t", index=False)
        self.gwas.to_csv(self.folder / "gwas.tsv", sep="\t", index=False)
        analyses = {"analyses": {"a": self.keys["analyses"]["a"] | keys}}
        return validate(self.keys | dict(top) | analyses, "the config")

    def fit(self, top=(), **keys):
        config = self.config(top, **keys)
        with chdir(self.folder):
            sample = stages.all_stages(config.sample_settings("a")).sample
        record = fit_sample(sample, config.slice(FitJob, "a"))
        for finding in record.checks.finding:  # every finding has words
            assert "{" not in (text_of(finding) + title_of(finding)).replace("{effect_allele", "")
        return record


def warned(record):
    return set(record.checks.check[record.checks.verdict == "warning"])


def row(record, check, subject=None):
    rows = record.checks[record.checks.check == check]
    (found,) = (rows if subject is None else rows[rows.subject == subject]).itertuples()
    return found


@pytest.mark.parametrize("siblings", [False, True])
@pytest.mark.parametrize("outcome_type", ["continuous", "binary", "survival"])
def test_a_sound_study_passes_all_seven(tmp_path, outcome_type, siblings):
    files = Files(tmp_path, outcome_type=outcome_type, siblings=siblings, fst=0.05, linked=True)
    checks = files.fit(where={"treated": 0, "age": {"min": 45}}).checks
    assert list(checks.check.unique()) == [each.name for each in CHECKS]
    assert set(checks.verdict) == {"ok"}


@pytest.mark.parametrize("outcome_type", ["continuous", "binary", "survival"])
@pytest.mark.parametrize(
    ("flaw", "size", "more"),
    [
        ("overlap", 1, {"r2": 1e-6}),
        ("overlap", 1, {"r2": 1e-6, "gwas_columns": ("p",)}),
        ("overlap", 1, {"r2": 1e-6, "gwas_columns": ("effect_allele", "other_allele", "beta")}),
        ("ancestry", 0.4, {"fst": 0.05, "components": ""}),
        ("selection", 0.7, {}),
        ("selection", 0.7, {"gwas_columns": ("p",), "siblings": True}),
        ("balance", 0.5, {"gwas_columns": ("p",)}),
        ("negative_control", 0.6, {"siblings": True}),
        ("replication", 0.5, {}),
        ("direction", 0.2, {}),
    ],
)
def test_each_flaw_is_named(tmp_path, flaw, size, more, outcome_type):
    files = Files(tmp_path, flaw=flaw, size=size, outcome_type=outcome_type, **more)
    record = files.fit(where={"treated": 0} if flaw == "selection" else {}, methods=["tsls"])
    assert flaw in warned(record)
    told = {finding.code for finding in record.findings}
    assert {each.code for each in record.checks.finding if each.is_warning} <= told


def test_variants_chosen_in_the_same_mice_for_pure_noise(tmp_path, shared):
    with open_bed(shared / "mice/mice.bed") as bed:
        Z, ids, names = bed.read(), bed.iid, bed.sid
    rng = np.random.default_rng(0)
    d, noise = rng.standard_normal((2, len(Z)))
    Z = np.where(np.isnan(Z), np.nanmean(Z, axis=0), Z)
    r = stats.zscore(Z).T @ stats.zscore(d) / len(d)
    p = 2 * stats.t.sf(np.abs(r) * np.sqrt((len(d) - 2) / (1 - r**2)), len(d) - 2)
    pd.DataFrame({"rsid": names, "p": p}).to_csv(tmp_path / "gwas.tsv", sep="\t", index=False)
    people = pd.DataFrame({"IID": ids, "d": d, "y": (d + noise > 1) * 1})
    people.to_csv(tmp_path / "people.tsv", sep="\t", index=False)
    analysis = {"exposure": "d", "outcome": "y", "outcome_type": "binary", "methods": ["tsls"]}
    analysis |= {"index_variants": str(tmp_path / "gwas.tsv"), "p_threshold": 0.01}
    keys = {"genotypes": str(shared / "mice/mice"), "phenotypes": str(tmp_path / "people.tsv")}
    config = validate(keys | {"analyses": {"a": analysis}}, "the config")
    sample = stages.all_stages(config.sample_settings("a")).sample
    record = fit_sample(sample, config.slice(FitJob, "a"))
    assert record.estimates.ci_lower[0] > 0  # the false finding
    assert "overlap" in warned(record)


def test_principal_components_mend_two_ancestries(tmp_path):
    files = Files(tmp_path, flaw="ancestry", size=0.5, fst=0.05, outcome_type="binary", others=0)
    record = files.fit(covariates=["age", "sex"], negative_controls=[])
    assert warned(record) == {"ancestry"}
    assert [finding.code for finding in record.findings].count("ancestry_left") == 1
    assert not warned(files.fit())


def test_other_variants_show_the_ancestry_that_few_instruments_cannot(tmp_path):
    changes = {"flaw": "ancestry", "size": 0.3, "fst": 0.05, "components": "", "instruments": 4}
    assert "ancestry" in warned(Files(tmp_path, **changes).fit())
    assert (
        row(Files(tmp_path, **changes, others=0).fit(), "ancestry", "y").verdict == "not_possible"
    )


def test_a_filter_on_statins_is_named_even_if_it_is_a_covariate_too(tmp_path):
    files = Files(tmp_path, flaw="selection", size=0.7)
    record = files.fit(where={"treated": 0, "sex": 1}, covariates=["age", "treated"])
    assert row(record, "selection", "With treated other than 0").verdict == "warning"
    assert row(record, "selection", "With sex other than 1").verdict == "ok"
    assert "Delete treated from `where`" in " ".join(map(text_of, record.findings))
    assert "selected_by_strata" in {
        finding.code for finding in files.fit(strata="treated").findings
    }
    assert not warned(files.fit(strata="region"))


@pytest.mark.parametrize(
    ("where", "code"),
    [
        ({"time": {"max": 8}}, "time_cut_off"),
        ({"time": {"min": 0.5}}, "selection_unseen"),
        ({"d": {"max": 1}}, "exposure_cut_off"),
        ({"d": {"max": 4}}, None),
    ],
)
def test_filters_on_the_time_and_the_exposure(tmp_path, where, code):
    checks = Files(tmp_path, outcome_type="survival").fit(where=where).checks
    filters = checks[checks.subject.str.startswith("With ")]
    assert [finding.code for finding in filters.finding] == [code] * bool(code)


def test_a_filter_on_ancestry_is_no_collider(tmp_path):
    """The score differs between ancestries, but not as the variants' effects do."""
    for seed in range(3):
        files = Files(tmp_path, seed=seed, fst=0.3)
        files.people["group"] = files.people.PC1 > 0.5
        gaps = files.people[["PC1", "PC2"]].where(files.people.group)
        files.people[["PC1", "PC2"]] = gaps
        assert "selection" not in warned(files.fit(where={"group": True}))


def test_those_removed_play_no_part_in_the_selection_check(tmp_path):
    files = Files(tmp_path, flaw="selection", size=0.7)
    files.people.IID[files.people.treated == 1].to_csv(tmp_path / "gone.txt", index=False)
    assert "selection" not in warned(files.fit({"remove": "gone.txt"}, where={"treated": 0}))


def test_balance_and_selection_equal_statsmodels(tmp_path):
    files = Files(tmp_path, instruments=2, flaw="selection", size=0.3, others=0)
    files.gwas = files.gwas[:1]
    people, record = files.people.assign(score=files.score), files.fit(where={"treated": 0})
    people["score"] *= np.sign(people.score.corr(people.d))
    X = sm.add_constant(people[["score", "age", "sex", "PC1", "PC2"]])
    leaving = sm.OLS(people.treated, X).fit().tvalues.score
    assert row(record, "selection", "With treated other than 0").statistic == pytest.approx(
        leaving, rel=0.05
    )
    files.people.loc[::3, "habit"] = np.nan
    kept = people.d.notna() & files.people.habit.notna()
    habit, d = (sm.OLS(people[name][kept], X[kept]).fit() for name in ("habit", "d"))
    found = row(files.fit(), "balance", "habit")
    assert (found.statistic, found.p_value) == pytest.approx(
        (habit.tvalues.score, habit.pvalues.score)
    )
    sd = [
        sm.OLS(people[c][kept], X[kept].drop(columns="score")).fit().resid.std()
        for c in ["d", "habit"]
    ]
    assert found.size == pytest.approx(habit.params.score / d.params.score * sd[0] / sd[1])


def test_what_is_adjusted_for_needs_no_warning(tmp_path):
    record = Files(tmp_path, flaw="balance", size=0.8).fit(covariates=["habit"])
    assert row(record, "balance", "habit").finding.code == "balance_adjusted"


@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
def test_a_negative_control_has_the_estimate_of_its_own_analysis(tmp_path, kind):
    files = Files(tmp_path, outcome_type=kind, siblings=True)
    files.people.loc[::4, "y"] = np.nan
    own = files.fit().estimates.set_index("method").loc["allele_score"]
    model = {"outcome_type": kind, "time": "time"} if kind == "survival" else {}
    keys = {"outcome": "habit", "outcome_type": None, "time": None, "balance": []}
    record = files.fit({"variables": {"y": model}}, negative_controls=["y"], **keys)
    found = row(record, "negative_control")
    *_, outcome_type, beta, pieces = found.finding.fields["control_effect"]
    assert outcome_type == kind
    assert (beta, found.p_value, *pieces[0]) == pytest.approx(
        (own.beta, own.p_value, own.ci_lower, own.ci_upper), rel=1e-5
    )


def test_a_check_that_cannot_be_made_says_what_it_lacks(tmp_path):
    files = Files(tmp_path)
    files.people["pgs"], files.people["rare"] = files.score, np.arange(3000) < 4
    keys = {"index_variants": None, "p_threshold": 5e-8, "max_r2": 0.8, "score": "pgs"}
    checks = files.fit(**keys, balance=["rare"], negative_controls=["region"]).checks
    lacking = checks[checks.verdict == "not_possible"]
    assert set(checks.check) - set(lacking.check) == {"selection", "direction"}
    assert "must have two values" in " ".join(map(text_of, lacking.finding))


def test_replication_tells_another_trait_from_another_unit(tmp_path):
    files = Files(tmp_path)
    files.gwas[["beta", "se"]] *= 38.67
    assert row(record := files.fit(), "replication").size == pytest.approx(1 / 38.67, rel=0.15)
    assert not warned(record)
    files.gwas["beta"] *= -1
    assert row(files.fit(), "replication").finding.code == "effects_reversed"
    files.gwas["rsid"] = files.dosages.columns[-len(files.gwas) :]
    assert row(files.fit(), "replication").finding.code == "effects_absent"


def test_one_swapped_allele_is_named(tmp_path):
    files = Files(tmp_path)
    strongest = (files.gwas.beta / files.gwas.se).abs().idxmax()
    files.gwas.loc[strongest, "beta"] *= -1
    assert row(files.fit(), "replication").finding.fields["variants"] == [
        files.gwas.rsid[strongest]
    ]


def test_each_of_two_exposures_is_checked(tmp_path):
    files, rng = Files(tmp_path), np.random.default_rng(1)
    names, effects = files.dosages.columns[-10:], rng.uniform(0.1, 0.3, 10)
    files.people["e"] = files.dosages[names] @ effects + rng.standard_normal(3000)
    second = files.gwas[:10].assign(rsid=names, beta=-effects, se=0.01)
    second.to_csv(tmp_path / "second.tsv", sep="\t", index=False)
    record = files.fit(exposure=["d", "e"], index_variants=["gwas.tsv", "second.tsv"])
    assert record.checks.query("verdict == 'warning'")[
        ["check", "exposure"]
    ].to_numpy().tolist() == [["replication", "e"]]
    assert record.checks.query("check == 'direction'").exposure.tolist() == ["d", "e"]


def test_within_families_need_no_components(tmp_path):
    files = Files(tmp_path, flaw="ancestry", size=0.5, fst=0.05, components="", siblings=True)
    assert "ancestry" in warned(files.fit())
    assert set(files.fit(within_family=True).checks.verdict) == {"ok"}


def test_many_outcomes_share_the_checks_that_need_no_outcome(tmp_path):
    files = Files(tmp_path, flaw="direction", size=0.3)
    files.people["scan"] = files.people.habit.where(files.people.y > 0)
    job = OutcomesJob.of(files.config(outcome=["y", "scan", "age"], covariates=["sex"]), "a")
    with chdir(tmp_path):
        genotypes = stages.read_genotypes(job.sample).result
        batches = [fit_outcomes(genotypes, job.only(names)) for names in (["y"], ["scan", "age"])]
    checks = gather(batches, list(job.outcomes)).checks
    assert checks.query("check == 'overlap'").part.tolist() == [""]
    assert checks.query("check == 'direction'").part.tolist() == ["y", "scan", "age"]
    warnings = checks.query("verdict == 'warning' and part != ''")
    assert warnings[["check", "part"]].to_numpy().tolist() == [
        ["direction", "y"],
        ["selection", "scan"],
    ]


def test_teamiv_check_shows_the_flaws_and_not_the_result(tmp_path):
    files = Files(tmp_path, flaw="selection", size=0.7)
    config = files.config(where={"treated": 0})
    with chdir(tmp_path):
        text, ok = check(config, power=preview)
    assert ok
    assert "selection, With treated other than 0: warning" in text
    assert "Warning: The filter on treated depends on the exposure" in text
    assert "direction," not in text.replace("(direction,", "").replace("GWAS's direction,", "")


def test_min_cell_leaves_no_exact_statistic_and_no_small_group(tmp_path):
    files = Files(tmp_path)
    files.people["few"] = np.arange(3000) < 15
    record = files.fit({"min_cell": 20}, balance=["habit", "few"], where={"few": False})
    assert row(record, "balance", "few").verdict == "not_possible"
    assert not record.checks.subject.str.startswith("With few").any()
    numbers = record.checks[["statistic", "p_value", "size"]].stack().dropna()
    assert numbers.tolist() == [float(f"{number:.2g}") for number in numbers]
