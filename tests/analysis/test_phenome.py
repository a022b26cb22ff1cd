"""Each of many outcomes against its own analysis, and the parts that they share."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from teamiv.analysis import observed, phenome
from teamiv.cohort import projection, stages
from teamiv.cohort.check import check
from teamiv.cohort.phenome.names import spelled_out
from teamiv.cohort.products import SharedProducts
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.io.notes import without_headcounts
from teamiv.jobs.batching import batches_of
from teamiv.wording import as_line
from tests.analysis.phenome_cohort import BAD, GOOD, write_phenome

QUICK = ["ols", "tsls", "team_iv", "sisvive"]
LINEAR = [name for name in GOOD if name not in ("case", "died")]


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phenome")
    return folder, write_phenome(folder)


@pytest.fixture
def configure(cohort, monkeypatch):
    folder, keys = cohort
    monkeypatch.chdir(folder)

    def config(outcome, top=(), **more):
        own = keys["analyses"]["a"] | {"outcome": outcome, "methods": QUICK} | more
        return spelled_out(validate(keys | dict(top) | {"analyses": {"a": own}}, "config"))

    return config


def together(config):
    job = OutcomesJob.of(config, "a")
    batch = phenome.fit_outcomes(stages.read_genotypes(job.sample).result, job)
    return phenome.gather([batch], list(job.outcomes))


def notes_on(record, outcome):
    return [as_line(f) for f in record.findings if (f.part, f.code) == (outcome, "input")]


def alone(config):
    formed = stages.all_stages(config.sample_settings("a"))
    return formed, observed.fit_sample(formed.sample, config.slice(FitJob, "a"))


def assert_each_as_alone(configure, outcomes, top=(), **more):
    found = together(configure(outcomes, top, **more))
    about = found.outcomes.set_index("outcome")
    for name in outcomes:
        formed, fits = alone(configure(name, top, **more))
        own = found.estimates.query("part == @name").drop(columns=["part", "q_value"])
        expected = fits.estimates
        assert (expected.status == "ok").any()
        own, expected = (
            t.astype({"n_valid": float}).reset_index(drop=True) for t in (own, expected)
        )
        pd.testing.assert_frame_equal(own, expected, check_dtype=False, check_exact=True)
        assert about.instruments[name] == formed.sample.variants.tolist()
        assert about.first_stage_f[name] == fits.first_stage.f[0]
        warned = {as_line(without_headcounts(f)) for f in formed.record["findings"] if f.is_warning}
        assert warned <= set(notes_on(found, name))
    return about


def test_each_outcome_equals_its_own_analysis(configure):
    about = assert_each_as_alone(configure, GOOD, methods=[*QUICK, "team_mixture", "ivw"])
    everyone = set(about.instruments["plain"])
    assert everyone - set(about.instruments["early"]) == {"rs1", "rs5"}
    assert everyone - set(about.instruments["twins"]) == {"rs3", "rs4"}


@pytest.mark.parametrize(
    ("outcomes", "top", "more"),
    [
        (["gappy", "case", "died"], {}, {"cluster": "family"}),
        (["gappy", "early"], {}, {"cluster": "family", "within_family": True}),
        (["gappy", "twins", "elsewhere", "died"], {"kinship": "pairs.kin0", "seed": 7}, {}),
        (["gappy", "ranked"], {}, {"where": {"site": [1, 2, 3, 4], "gappy": {"max": 2}}}),
        (["early", "twins"], {}, {"missing_genotypes": "drop", "max_r2": 1, "folds": 3}),
    ],
    ids=["cluster", "within_family", "kinship", "where", "drop"],
)
def test_so_it_does_in_every_design(configure, outcomes, top, more):
    assert_each_as_alone(configure, outcomes, top, **more)


def test_so_it_does_in_a_table_of_visits(configure, tmp_path):
    first = pd.read_csv("people.csv").assign(visit=1)
    second = first.assign(visit=2, plain=first.plain * 2, gappy=first.gappy[::-1].to_numpy())
    pd.concat([first, second[:600]]).to_csv(tmp_path / "visits.csv", index=False)
    top = {"phenotypes": [str(tmp_path / "visits.csv"), "more.csv"]}
    assert_each_as_alone(configure, ["plain", "gappy", "elsewhere"], top, where={"visit": 2})


def test_a_bad_outcome_gets_a_status_and_spoils_no_other(configure):
    found = together(configure(["plain", *BAD, "coded"]))
    rows = found.estimates.query("method in ['tsls', 'tsri']").set_index("part")
    assert rows.status.to_dict() == {"plain": "ok", **BAD, "coded": "ok"}
    assert rows.note[list(BAD)].str.len().min() > 30
    assert rows.beta[list(BAD)].isna().all()
    assert rows.beta["plain"] == alone(configure("plain"))[1].estimates.beta[1]
    assert "0.123" not in rows.note["wordy"]
    assert any("Warning" in note and "-999" in note for note in notes_on(found, "coded"))
    with pytest.raises(InputError, match=r"no outcome could be analysed:\nflat: .* constant"):
        together(configure(["flat", "rare"]))


def test_a_column_that_cannot_be_found_by_name_spoils_no_other(configure, tmp_path):
    (tmp_path / "twice.csv").write_text("IID,x,x\nperson00001,1,2\n")
    top = {"phenotypes": ["people.csv", str(tmp_path / "twice.csv")]}
    assert together(configure(["x", "plain"], top)).outcomes.status.tolist() == [
        "unreadable",
        "ok",
    ]


def test_q_values_are_benjamini_and_hochbergs(configure):
    rows = together(configure([*GOOD, "flat"])).estimates
    for methods in (["team_iv"], ["tsls", "tsri"], ["ols", "observational"]):
        own = rows[rows.method.isin(methods) & rows.p_value.notna()]
        assert len(own) >= 8
        assert own.q_value.tolist() == pytest.approx(false_discovery_control(own.p_value), abs=0)
    assert rows.q_value.isna().equals(rows.p_value.isna())
    assert phenome.q_values([0.04, np.nan, 0.01, 0.04, 0.9])[[0, 2, 3, 4]] == pytest.approx(
        [0.16 / 3, 0.04, 0.16 / 3, 0.9]
    )


def test_min_cell_hides_a_size_that_would_give_a_small_count(configure, tmp_path):
    people = pd.read_csv("people.csv").dropna(subset=["d", "age"])
    people["three_gone"] = people.plain.mask(np.arange(len(people)) < 3)
    people["two_cases"] = np.arange(len(people)) < 2
    people.to_csv(tmp_path / "few.csv", index=False)
    top = {"phenotypes": str(tmp_path / "few.csv"), "min_cell": 5}
    found = together(configure(["plain", "three_gone", "two_cases"], top))
    about = found.outcomes.set_index("outcome")
    assert about.n.isna().tolist() == about.missing.isna().tolist() == [False, True, False]
    assert found.estimates.query("part == 'three_gone'").n.isna().all()
    assert about.loc["two_cases", ["events", "outcome_sd"]].isna().all()


@pytest.mark.parametrize("share", [0.95, 0.6, 0.2])
def test_downdated_products_are_those_of_the_people_who_stay(share):
    rng = np.random.default_rng(1)
    calls = rng.uniform(0, 2, (6, 6000)).astype(np.float32)
    calls[:4][rng.random((4, 6000)) < 0.1] = np.nan
    people = rng.permutation(6000)[:5000]
    staying = rng.random(5000) < share
    filled = np.array([projection.filled(values[people[staying]]) for values in calls])
    expected = np.cov(filled) * (staying.sum() - 1)
    assert SharedProducts(calls, people).among(staying) == pytest.approx(expected, abs=1e-8)


def test_a_pattern_leaves_out_other_roles_and_says_so(configure):
    config = configure("*", cluster="family", where={"site": 1})
    assert set(config.analyses["a"].outcome) == {*GOOD, *BAD} - {"absent"}
    (note,) = config.matches["a"]
    for left in ("IID (ID)", "d (exposure)", "age (covariate)", "exit (time)", "site (filter)"):
        assert left in note
    assert configure(["twins", "?[AW]*"]).analyses["a"].outcome[:3] == ["twins", "family", "gappy"]
    assert configure("pla*").analyses["a"].outcome == ["plain"]


def test_a_column_wins_over_a_pattern(configure, tmp_path):
    (tmp_path / "odd.csv").write_text("IID,smokes?,smokes1,bmi[kg]\nperson00001,1,2,3\n")
    top = {"phenotypes": ["people.csv", str(tmp_path / "odd.csv")]}
    single = configure("smokes?", top).analyses["a"]
    assert (single.outcome, single.stages) == ("smokes?", ["analysis"])
    assert configure(["smokes?", "bmi[kg]"], top).analyses["a"].outcome == ["smokes?", "bmi[kg]"]
    with pytest.raises(InputError, match="need `outcome_type: survival`"):
        configure("smokes?", top, time="exit")


def test_the_analysis_gives_what_variables_leave_out(configure):
    top = {"variables": {"plain": {"outcome_type": "continuous"}, "Died": {"time": "exit"}}}
    config = configure(["plain", "case", "died"], top, outcome_type="survival", time="start")
    assert [tuple(own.values()) for own in config.outcome_models("a").values()] == [
        ("continuous", None, None),
        ("survival", "start", None),
        ("survival", "exit", None),
    ]
    assert config.unused_variables == []


def test_figures_and_studies_come_only_on_request(configure):
    on = {"studies": True}
    assert configure(["plain", "died"], on).stages == [("a", "phenome")]
    config = configure(["plain", "died"], on, in_detail="d*", stress_test=True)
    assert config.stages == [("a", "phenome"), ("a.died", "analysis"), ("a.died", "stress_test")]
    assert config.analyses["a.died"].time == "exit"
    names = configure(["x_y", "x/y", "x y"], semi_synthetic=True).analyses
    assert [name[:5] for name in names] == ["a", "a.x_y", "a.x_y", "a.x_y"]


@pytest.mark.parametrize(
    ("outcome", "more", "message"),
    [
        (LINEAR, {"strata": "sex"}, "`strata` needs a single outcome"),
        ("pla*", {"strata": "sex"}, "`strata` needs a single outcome"),
        (LINEAR, {"exposure": ["d", "start"]}, "list of exposures needs a single outcome"),
        (LINEAR, {"true_effect": 1}, "`true_effect` needs a single outcome"),
        (LINEAR, {"time": "exit"}, "no outcome with `outcome_type: survival`"),
        (LINEAR, {"outcome_type": "survival"}, "outcome plain: a survival outcome needs `time`"),
        (GOOD, {"cluster": "family", "within_family": True}, "outcome case: `within_family`"),
        (["plain", "d"], {}, "d stands twice"),
        (["plain", "PLAIN"], {}, "list it once"),
        ("zz*", {}, r"no column matches 'zz\*'"),
        ("ag?", {}, r"but age \(covariate\)"),
        ([], {}, "give a column's name"),
        (LINEAR, {"in_detail": ["plian"]}, "none of its outcomes"),
        ("plain", {"in_detail": True}, "needs a list of outcomes"),
    ],
)
def test_what_is_not_supported_is_refused(configure, outcome, more, message):
    with pytest.raises(InputError, match=message):
        configure(outcome, **more)


def test_check_names_the_bad_outcomes_and_shows_their_values(configure):
    text, ok = check(configure(["plain", "wordy", "coded", "elsewhere"]))
    assert ok
    assert "Outcomes: 3 of 4 can be analysed" in text
    assert "<0.123" in text
    assert "-999" in text
    assert "holds no column" not in text
    assert text.endswith("1 outcome will have no estimate.")
    assert not check(configure(["plain", "gappy"], covariates=["height"]))[1]


def test_a_new_outcome_leaves_the_other_batches_alone():
    def fits(names):
        return len(names) <= 32

    names = [f"icd_{k}" for k in range(500)]
    before = batches_of(names, fits)
    assert sorted(name for batch in before.values() for name in batch) == sorted(names)
    assert all(map(fits, before.values()))
    after = batches_of(["new", *reversed(names)], fits)
    assert sum(after.get(key) != batch for key, batch in before.items()) == 1
