"""A results folder that release 76df044 wrote, in format 1. Its archive must never be remade."""

import json
import shutil
import tarfile

import pandas as pd
import pytest

from teamiv.analysis.records import StudyRecord
from teamiv.errors import InputError
from teamiv.jobs.formats import stored_config
from teamiv.jobs.results import open_views
from teamiv.jobs.store import read_record
from teamiv.report.tables.catalog import tables_of
from teamiv.report.tables.studies import errors
from teamiv.report.tables.table import to_tsv
from tests.workflow.support import ROOT, TEAMIV, call, contents, quickly, table

KEYS = ["method", "given", "test"]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(ROOT / "tests/data/release_1/study.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(folder)
    return folder / "study"


def assert_holds(now, then):
    """The released rows, and the released columns in their places."""
    assert list(now)[: then.shape[1]] == list(then)
    for key in set(KEYS) & set(then):
        now = now[now[key].isin(then[key])]
    now = now[list(then)].reset_index(drop=True)
    if "conf_set" in then:
        now, then = (t.assign(conf_set=t.conf_set.astype(str).str[:9]) for t in (now, then))
    pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-7)


def test_its_records_give_every_table_again(release, tmp_path):
    results = release / "results"
    (view,) = open_views(stored_config(results))
    paths = {path.stem: path for path in results.glob("*/tables/*.tsv")}
    tables = tables_of(view, paths.keys() - {"errors"})
    tables["errors"] = errors(
        read_record(results / "simulation/stored/simulation.json", StudyRecord)
    )
    assert len(tables) == 19
    for name, path in paths.items():
        (tmp_path / "again.tsv").write_text(to_tsv(tables[name].data), "utf-8")
        assert_holds(table(tmp_path / "again.tsv"), table(path))


def test_show_reads_it_and_changes_nothing(release):
    before = contents(release / "results", "*")
    printed = call([*TEAMIV, "show", "results"], release)
    assert "Made-up exposure" in printed
    assert "An earlier release made these results" in printed
    assert "holds nothing that" in call([*TEAMIV, "clean", "config.yaml"], release)
    assert contents(release / "results", "*") == before


def test_its_config_runs_in_place_and_only_the_corrected_tests_change(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "study")
    quickly(folder)
    for name in contents(release / "results", "*").keys() | {"a/private/sample.npz"}:
        assert (folder / "results" / name).exists()
    for name in contents(release / "results"):
        now, then = table(folder / "results" / name), table(release / "results" / name)
        if name.stem == "diagnostics":  # 300 people, less two covariates
            then.loc[then.test.isin(["sargan", "hansen_j"]), "statistic"] *= 298 / 300
            now, then = (t.drop(columns="p_value") for t in (now, then))
        assert_holds(now, then)


def test_a_later_format_is_refused(release, tmp_path):
    record = json.loads((release / "results/provenance.json").read_text("utf-8"))
    (tmp_path / "provenance.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="from a newer teamiv"):
        stored_config(tmp_path)
