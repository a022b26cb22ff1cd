"""A whole run from a biobank's extract: its estimates, its report, and what a change reruns."""

import html
from contextlib import chdir

import numpy as np
import pytest

from teamiv.jobs.leftovers import find_leftovers
from tests.cohort.extract import Extract
from tests.workflow.support import planned, quickly, table

ASTHMA = {"file": "hospital.tsv", "code": "diag_icd10", "date": "epistart", "codes": ["J45"]}


def configured(folder):
    extract = Extract(folder)
    extract.variables["asthma"] = {"diagnoses": [dict(ASTHMA)], "outcome_type": "binary"}
    incident = extract.analyses["incident"] | {"methods": ["tsls"]}
    true = incident | {"outcome": "true_mi", "time": "true_years"}
    many = incident | {"outcome": ["mi", "asthma"], "outcomes_per_job": 1}
    extract.keys |= {"analyses": {"incident": incident, "many": many}, "min_cell": 30}
    extract.keys["analyses"]["many"]["outcome"].append("true_mi")
    extract.variables["true_mi"] = {"time": true["time"]}
    extract.people[["true_mi", "true_years"]] = extract.right[["mi_incident", "mi_years"]]
    extract.save()
    return extract


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    extract = configured(tmp_path_factory.mktemp("run"))
    assert quickly(extract.folder).count("read_records") == 1
    return extract


def test_the_estimates_are_those_of_the_true_values(finished):
    rows = table(finished.folder / "out/estimates.tsv").query("outcome != 'asthma'")
    assert len(rows) == 3
    for column in ("beta", "se", "n"):
        np.testing.assert_allclose(rows[column], rows[column].iloc[-1], rtol=1e-6)


def test_the_methods_state_each_definition(finished):
    text = html.unescape((finished.folder / "out/report.html").read_text("utf-8"))
    assert text.count("We defined ldl as (30780-0.0 divided by 0.7) if statin is 1") == 2
    assert text.count("We defined asthma as a record of J45 (or a subcode) in diag_icd10") == 1
    cases = "214 cases; the first record came from diag_icd10 of hospital.tsv for a masked number"
    assert text.count(cases) == 2
    assert "had no effect: mi_wide and sbp." in text
    assert "hospital.tsv" in (finished.folder / "out/provenance.json").read_text("utf-8")


def test_a_change_reruns_only_what_follows_from_it(finished):
    def rerun():
        finished.save()
        jobs = planned(finished.folder)
        return sorted(job.outputs["receipt"][0] for job in jobs if "draw" not in job.function)

    finished.variables["asthma"]["diagnoses"][0]["codes"] = ["J44..J45"]
    batch, gathering = rerun()
    assert ("many/stored/receipts/phenome_batches" in gathering, "gather" in batch) == (True, True)
    finished.hospital = finished.hospital[1:]
    names = " ".join(rerun())
    assert "read_records" in names
    assert "incident/stored/receipts/estimate" in names
    assert "read_genotypes" not in names
    assert "many/stored/receipts/read_phenotypes" not in names


def test_the_copy_of_a_record_file_that_is_no_longer_used_is_a_leftover(finished):
    config = finished.config()
    with chdir(finished.folder):
        assert find_leftovers(config) == []
        unused = config.model_copy(update={"analyses": {}})
        assert find_leftovers(unused)[-1].files[0].name.startswith("hospital_tsv-")
