"""A biobank's extract, in each layout and role, against each person's true values."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from teamiv.analysis.masking import masked_cohort
from teamiv.cohort.check import check
from teamiv.cohort.phenome.names import spelled_out
from teamiv.cohort.phenome.samples import OutcomeSamples
from teamiv.cohort.stages import read_genotypes, read_phenotypes
from teamiv.config.jobs import OutcomesJob
from teamiv.io.tables import parquet, stata_sas_spss
from teamiv.io.tables.table import Table
from tests.cohort.builder import Result
from tests.cohort.extract import MI, Extract, assert_same_sample

ANALYSES = ["pressure", "pressure_if_well", "ever", "incident", "incident_wide"]


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    extract = Extract(tmp_path_factory.mktemp("right"))
    return {name: extract.run_right(name) for name in ANALYSES}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_extract_gives_the_true_sample(extract, right, name):
    result = extract.run(name)
    assert_same_sample(result, right[name])
    assert result.warnings == []


def test_the_prevalent_have_a_step_of_their_own(extract):
    result = extract.run()
    assert result.flow["With mi at the start (prevalent)"] == extract.right.mi_prevalent.sum() == 48
    assert result.flow["Missing time mi_years"] == 0


def dated(extract):
    """The two tables with real dates."""
    people = extract.people.assign(
        **{name: pd.to_datetime(extract.people[name]) for name in extract.date_columns}
    )
    days = pd.to_datetime(extract.hospital.epistart, format="%d/%m/%Y")
    return people, extract.hospital.assign(epistart=days)


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%Y", "%m/%d/%Y %I:%M %p", "%Y%m%d", "%d%b%Y", "%Y-%m-%dT23:59:59Z"]
)
def test_each_spelling_of_dates(extract, right, spelling):
    people, hospital = dated(extract)
    for name in extract.date_columns:
        extract.people[name] = people[name].dt.strftime(spelling)
    extract.hospital["epistart"] = hospital.epistart.dt.strftime(spelling)
    for name in ("incident", "incident_wide"):
        assert_same_sample(extract.run(name), right[name])


WRITERS = {
    "stata": lambda t, path: t.to_stata(
        path, write_index=False, convert_dates=dict.fromkeys(t.select_dtypes("datetime"), "td")
    ),
    "stata_times": lambda t, path: t.to_stata(path, write_index=False),
    "spss": pyreadstat.write_sav,
    "sas": pyreadstat.write_xport,
    "parquet": lambda t, path: t.to_parquet(path, row_group_size=700),
    "excel": lambda t, path: t.to_excel(path + ".xlsx", index=False),
    "windows": lambda t, path: t.to_csv(
        path, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16", lineterminator="\r\n"
    ),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_stored_type_of_dates(extract, right, form, monkeypatch):
    for module in (parquet, stata_sas_spss):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", 500)
    people, hospital = dated(extract)
    names = {"53-0.0": "visit", "40000-0.0": "died", "191-0.0": "lost", "40001-0.0": "cause"}
    people = people[["eid", "sex", "born", *names]].rename(columns=names)
    for name, table in (("people", people.assign(ldl=extract.right.ldl)), ("records", hospital)):
        WRITERS[form](table, str(extract.folder / name))
    ending = ".xlsx" * (form == "excel")
    in_hospital = extract.variables["mi"]["diagnoses"][0] | {"file": "records" + ending}
    sources = [in_hospital, {"code": "cause", "date": "died", "codes": MI}]
    extract.keys["phenotypes"] = "people" + ending
    del extract.variables["ldl"]
    extract.variables |= {
        "age": {"formula": "years(born, visit)"},
        "mi": {"diagnoses": sources, "start": "visit", "end": ["died", "lost", "2022-10-31"]},
    }
    assert_same_sample(extract.run(), right["incident"])


@pytest.mark.parametrize(
    "joined",
    [
        "|".join,
        lambda codes: ", ".join(f"{c[:3].lower()}.{c[3:]}" for c in codes),
        lambda codes: str(codes).replace("'", '"') if codes else "",
        lambda codes: "|".join(f"{c} A title, with I21 in it" for c in codes),
    ],
)
def test_cells_that_list_codes(extract, right, joined):
    codes = extract.people.filter(like="41270")
    extract.people["listed"] = [joined([c for c in row if c]) for row in codes.to_numpy()]
    # Out of order, and numbered past 9 by empty columns.
    dates = extract.people.filter(like="41280").iloc[:, ::-1]
    extract.people = extract.people.drop(columns=[*codes, *dates]).assign(
        **{f"41280-0.{k}": "" for k in range(7, 12)}, **dates
    )
    extract.variables["mi_wide"]["diagnoses"][0]["code"] = "listed"
    assert_same_sample(extract.run("incident_wide"), right["incident"])


def test_a_record_file_with_several_codes_in_a_row(extract, right):
    codes = extract.hospital.pop("diag_icd10")
    odd = np.arange(len(codes)) % 2 == 1
    extract.hospital["diag_1"] = np.where(odd, "Z00|" + codes, "Z00")
    extract.hospital["diag_2"] = np.where(odd, "NA", codes)
    extract.variables["mi"]["diagnoses"][0]["code"] = "diag_*"
    assert_same_sample(extract.run(), right["incident"])


def test_a_date_alone_means_a_case(extract, right):
    people, hospital = dated(extract)
    first = (
        hospital[hospital.diag_icd10.str.match("I2[123]|I241|I252")].groupby("eid").epistart.min()
    )
    extract.people["first_mi"] = people.eid.map(first).dt.strftime("%Y-%m-%d")
    extract.variables["mi"]["diagnoses"][0] = {"date": "first_mi"}
    assert_same_sample(extract.run(), right["incident"])


@pytest.mark.parametrize("deaths_first", [False, True])
def test_deaths_in_a_file_that_lists_only_the_dead(extract, right, deaths_first):
    deaths = extract.people[["eid", "40000-0.0", "40001-0.0"]].query("`40000-0.0` != ''")
    deaths.iloc[::-1].to_csv(extract.folder / "deaths.csv", index=False)
    extract.people = extract.people.drop(columns=deaths.columns[1:])
    extract.keys["phenotypes"] = ["extract.csv", "deaths.csv"][:: -1 if deaths_first else 1]
    result = extract.run()
    assert_same_sample(result, right["incident"])
    assert f"lacks {1000 - len(deaths)} people. Everyone in it has an entry" in result.notes
    assert result.record["cases"]["mi"]["sources"] == [186, 28]


def test_someone_whom_the_file_of_codes_lacks_is_no_control(extract):
    wide = extract.people.filter(regex="eid|412")
    wide.drop(index=(gone := extract.controls(7))).to_csv(extract.folder / "wide.csv", index=False)
    extract.people = extract.people.drop(columns=wide.columns[1:])
    extract.keys["phenotypes"] = ["extract.csv", "wide.csv"]
    extract.right.loc[gone, "mi_incident"] = np.nan
    assert_same_sample(extract.run("incident_wide"), extract.run_right())


def test_inputs_by_subject_and_by_sample_are_joined_through_the_map(extract, right):
    ids = pd.DataFrame({"SUBJECT_ID": "S" + extract.people.eid[::-1].to_numpy()})
    ids.assign(SAMPLE_ID=extract.people.eid).to_csv(extract.folder / "map.csv", index=False)
    subject = dict(zip(extract.people.eid, ids.SUBJECT_ID, strict=True))
    drugs = pd.DataFrame({"eid": ids.SUBJECT_ID, "statin": extract.people.pop("statin")})
    drugs.to_csv(extract.folder / "drugs.csv", index=False)
    extract.hospital["eid"] = extract.hospital.eid.map(subject)
    extract.keys |= {"phenotypes": ["extract.csv", "drugs.csv"], "id_map": "map.csv"}
    assert_same_sample(extract.run(), right["incident"])


@pytest.mark.parametrize("where", [{"visit": 2}, {"is_second": 1}])
def test_a_table_of_visits(extract, where):
    other = extract.people.assign(visit=1, statin="1", **{"53-0.0": "2001-01-01"})
    extract.people = pd.concat([other, extract.people.assign(visit=2)[5:]])
    extract.variables["is_second"] = {"formula": "visit > 1"}
    extract.right = extract.right[5:]
    result = extract.run(where=where | {"mi_prevalent": 0})
    assert_same_sample(result, extract.run_right())
    assert next(n for step, n in result.flow.items() if step.startswith("With ")) == 5


def test_derived_variables_in_every_role(extract):
    formulas = {
        "exit": "age + mi_years",
        "old": 'ifelse(age > 55, "old", "young")',
        "family": "min(max(abs(`4080-0.0` - 120), 1), 30)",
        "band": "(age > 50) + (age > 60)",
        "pgs": "-log(`30780-0.0`) + sex",
    }
    extract.variables |= {name: {"formula": text} for name, text in formulas.items()}
    extract.variables["band"]["categorical"] = True
    true, first = extract.right, pd.to_numeric(extract.people["4080-0.0"])
    true["exit"], true["old"] = true.age + true.mi_years, np.where(true.age > 55, "old", "young")
    true["family"] = (first - 120).abs().fillna(1).clip(1, 30)
    true["band"] = "b" + ((true.age > 50) * 1 + (true.age > 60)).astype(str)
    true["pgs"] = true.sex - np.log(pd.to_numeric(extract.people["30780-0.0"]))
    roles = {
        **{"time": "exit", "entry": "age", "strata": "old", "cluster": "family"},
        **{"covariates": ["band", "sbp^2", "sbp:sex"], "where": {"age": {"min": 42}}},
        **{"describe": ["mi_prevalent"], "score": "pgs", "index_variants": None},
    }
    ours, theirs = extract.run(**roles), extract.run_right(**roles)
    names = [np.array(one.raw.strata_levels)[one.raw.strata].tolist() for one in (ours, theirs)]
    assert names[0] == names[1]
    assert_same_sample(ours, theirs)
    np.testing.assert_allclose(ours.raw.calls, theirs.raw.calls, atol=1e-6)


def test_a_diagnosis_as_balance_and_as_a_negative_control(extract):
    extract.variables["mi"]["outcome_type"] = "survival"
    extract.analyses["pressure"] |= {"balance": "mi_prevalent", "negative_controls": "mi"}
    with chdir(extract.folder):
        settings = extract.config().sample_settings("pressure")
        [file] = read_phenotypes(settings).result
    assert settings.control_models["mi"].time == "mi_years"
    for name in ("mi", "mi_prevalent", "mi_years"):
        np.testing.assert_allclose(file.variables[name].values, extract.right[name], rtol=1e-8)


@pytest.fixture
def passes(monkeypatch):
    """The name of each text file whose rows are read."""
    names, stream = [], Table.stream
    monkeypatch.setattr(Table, "stream", lambda t, c: names.append(t.path.name) or stream(t, c))
    return names


def test_many_outcomes_share_one_pass_and_are_as_if_alone(extract, right, passes):
    asthma = extract.variables["mi"]["diagnoses"][0] | {"codes": "J45"}
    extract.variables["mi_not"] = extract.variables["mi"] | {"diagnoses": asthma}
    extract.variables["mi_broken"] = {"formula": "1 / statin", "outcome_type": "continuous"}
    alone = {"mi_not": extract.run(outcome="mi_not")} | dict.fromkeys(
        ["mi", "mi_wide"], right["incident"]
    )
    extract.analyses["incident"]["outcome"] = "mi*"
    with chdir(extract.folder):
        job = OutcomesJob.of(spelled_out(extract.config()), "incident")
        genotypes = read_genotypes(job.sample).result
        passes.clear()
        attempts = dict(OutcomeSamples(genotypes, job))
    assert sorted(passes) == ["extract.csv", "hospital.tsv"]
    assert "divides by zero" in str(attempts.pop("mi_broken").fault)
    assert attempts.keys() == alone.keys()
    for name, attempt in attempts.items():
        assert_same_sample(Result(attempt.formed.sample, attempt.formed.record), alone[name])


def test_a_diagnosis_in_a_list_keeps_its_own_times(extract):
    extract.analyses["incident"] |= {"outcome": ["mi", "statin"], "time": "t", "entry": "t0"}
    assert extract.config().outcome_models("incident") == {
        "mi": {"outcome_type": "survival", "time": "mi_years", "entry": None},
        "statin": {"outcome_type": "survival", "time": "t", "entry": "t0"},
    }


def test_check_shows_the_definitions_first_and_reads_the_records_once(extract, passes):
    extract.variables |= {"epistart": {"date_order": "dmy"}, "mi_years": {"label": "Years"}}
    with chdir(extract.folder):
        text, ok = check(extract.config())
    assert ok, text
    assert text.startswith("Definitions\n  age = years(born, `53-0.0`)\n")
    assert "Cases of mi: 260, by their first record (diag_icd10 of hospital.tsv: 232," in text
    assert passes.count("hospital.tsv") == 1


@pytest.mark.parametrize("date", ["", "01/01/1900", "2037-07-07", "9999999", "unknown"])
def test_a_case_with_no_usable_date_is_never_a_control(extract, date):
    extract.add_records(rows := extract.controls(3), "I21.0", date)
    extract.right.loc[rows, ["mi", "mi_incident"]] = np.nan
    for name in ("ever", "incident"):
        assert_same_sample(result := extract.run(name), extract.run_right(name))
        assert "no usable date for 3 people" in result.warnings[0]
    assert result.flow["With mi at an unknown date"] == 3


def test_with_no_end_an_undated_case_is_a_case(extract):
    del extract.variables["mi"]["end"], extract.analyses["incident"]
    before = extract.run("ever").record
    extract.add_records(extract.controls(3), "I21.0", "1902-02-02")
    after = extract.run("ever").record
    assert (after["n"], after["events"]) == (before["n"], before["events"] + 3)


def test_the_notes_on_codes_deaths_and_ends(extract):
    rows = extract.controls(5)
    extract.people.loc[rows[:2], "40000-0.0"] = "2015-01-01"
    extract.add_records(rows[:2], "I21", "02/01/2015")
    extract.people.loc[rows[2:], "191-0.0"] = "2001-01-01"
    extract.variables["mi"]["diagnoses"][0]["codes"] = [*MI, "Q99"]
    result = extract.run()
    assert "nobody has a record of Q99." in result.notes
    assert "after the death or other end of follow-up in 40000-0.0 for 2 people" in result.notes
    assert "is before its start for 3 people" in result.warnings[0]
    assert (result.record["events"], result.flow["No follow-up time"]) == (214, 3)


def test_a_stand_in_is_no_date_of_birth(extract):
    extract.people.loc[rows := extract.controls(2), "born"] = "1900-01-01"
    extract.right.loc[rows, "age"] = np.nan
    assert_same_sample(result := extract.run(), extract.run_right())
    assert "born holds a stand-in such as 1900-01-01, or a code, for 2 people" in result.warnings[0]


def test_an_open_order_of_day_and_month_names_the_key(extract):
    extract.people.loc[extract.controls(1), "191-0.0"] = "2020-03-04"
    extract.people["191-0.0"] = extract.people["191-0.0"].where(lambda c: c == "2020-03-04", "")
    iso = extract.run()
    extract.people["191-0.0"] = extract.people["191-0.0"].replace("2020-03-04", "04/03/2020")
    assert "column '191-0.0': '04/03/2020' may have the day or the month first" in extract.refusal()
    extract.keys["date_order"] = "dmy"
    assert_same_sample(extract.run(), iso)
    extract.variables["191-0.0"] = {"date_order": "mdy"}
    assert (extract.run().raw.time - iso.raw.time).sum() == pytest.approx(30 / 365.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eid": lambda t: "x" + t.eid}, "shares no IDs with"),
        ({"eid": lambda t: t.eid.mask(t.eid == t.eid[0], "0" + t.eid)}, "but for leading zeros"),
        ({"eid": lambda t: t.eid.mask(t.index == 3, "1.23457E+11")}, "scientific notation"),
        ({"eid": lambda t: t.eid.mask(t.index == 3, "")}, "line 5: the ID is empty"),
        (
            {"epistart": lambda t: t.eid},
            "line 2, column 'epistart': a value like [7 digits] is not",
        ),
        ({"epistart": lambda t: t.epistart.mask(t.index == 3, "31/02/2010")}, "line 5, column"),
    ],
)
def test_faults_in_a_record_file(extract, change, message):
    extract.hospital = extract.hospital.assign(**change)
    assert message in extract.refusal()


def test_records_under_the_ids_of_another_release_get_a_warning(extract):
    others = "9" + extract.hospital.eid
    extract.hospital["eid"] = others.where(~others.str.endswith("7"), extract.hospital.eid)
    assert "check that both use the same IDs" in extract.run().warnings[0]


def test_series_that_are_not_numbered_alike_are_refused(extract):
    del extract.people["41280-0.3"]
    assert "(7 columns) and 41280-0.* (6 columns) cannot be" in extract.refusal("incident_wide")
    del extract.people["41270-0.4"]
    assert "cannot be paired" in extract.refusal("incident_wide")


def test_an_absent_input_names_its_variable(extract):
    extract.people = extract.people.rename(columns={"statin": "statins"})
    assert "(did you mean 'statins'?) in extract.csv; correct `variables.ldl.formula`" in (
        extract.refusal()
    )


def test_a_diagnosis_in_two_letter_cases_is_counted_once(extract):
    cases = extract.run(outcome="MI", describe=["mi_prevalent"]).record["cases"]
    assert cases == {"MI": {"total": 214, "sources": [186, 28], "prevalent": 48}}


def test_min_cell_hides_a_small_source_and_what_would_give_it(extract):
    record = extract.run().record
    assert record["cases"]["mi"] == {"total": 214, "sources": [186, 28], "prevalent": 48}
    assert masked_cohort(record, 5)["cases"] == record["cases"]
    hidden = {"total": 214, "sources": [None, None], "prevalent": None}
    assert masked_cohort(record, 30)["cases"]["mi"] == hidden
    assert masked_cohort(record, 215)["cases"]["mi"] == hidden | {"total": None}


@pytest.mark.parametrize(
    ("column", "missing"), [("40000-0.0", True), ("40001-0.0", False), ("4080-0.1", False)]
)
def test_where_asks_whether_a_value_is_missing(extract, column, missing):
    result = extract.run("pressure", where={column: {"missing": missing}})
    stays = (extract.people[column] == "") == missing
    extract.right = extract.right[stays]
    assert_same_sample(result, extract.run_right("pressure"))
    assert result.flow[f"With {column} {'not ' * missing}missing"] == (~stays).sum()


def test_a_fault_counts_only_those_whom_where_allows(extract):
    extract.variables["ratio"] = {"formula": "`4080-0.0` / bp_drugs"}
    untreated = ((extract.people.bp_drugs == "0") & (extract.people["4080-0.0"] != "")).sum()
    assert f"it divides by zero for {untreated} people" in extract.refusal(
        "pressure", outcome="ratio"
    )
    assert extract.run("pressure", where={"bp_drugs": 1}).raw.outcome.min() > 50


def test_a_formula_of_the_exposure_is_no_harmless_covariate_or_filter(extract):
    extract.variables["high"] = {"formula": "ldl > 4"}
    [warning] = extract.run("pressure", covariates="high").warnings
    assert "covariates include high, a function of the exposure ldl" in warning
    [warning] = extract.run("pressure", covariates=[], where={"high": 0}).warnings
    assert "collider" in warning
