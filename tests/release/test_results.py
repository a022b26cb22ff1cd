"""Results folders as the releases wrote them. Their archives must never be remade.

Format 1 is that of commit 76df044, and format 2 that of 12ebfa2.
"""

import json
import shutil
import tarfile

import pandas as pd
import pytest

from teamiv.analysis.records import StudyRecord
from teamiv.errors import InputError
from teamiv.jobs.formats import read_record, stored_config
from teamiv.jobs.results import open_views
from teamiv.report.tables.catalog import tables_of
from teamiv.report.tables.studies import errors
from teamiv.report.tables.table import to_tsv
from tests.workflow.support import ROOT, TEAMIV, call, contents, quickly, table

KEYS = ["method", "given", "test"]
WORDS = ["note", "message"]
SAMPLED = {"method": "team_mixture", "given": "team_mixture"}


def unpacked(number, folder):
    with tarfile.open(ROOT / f"tests/data/release_{number}/study.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # new in Python 3.11.4
        archive.extractall(folder)
    return folder / "study"


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    return {number: unpacked(number, tmp_path_factory.mktemp("release")) for number in (1, 2)}


def assert_holds(now, then, name, refitted=False):
    """The released rows, and the released columns in their places."""
    assert list(now)[: then.shape[1]] == list(then), name
    for key in set(KEYS) & set(then):
        now = now[now[key].isin(then[key])]
    now = now[list(then)].reset_index(drop=True)
    if "interval_basis" in then:  # sisVIVE's interval on a disease had none
        selected = (then.method == "sisvive") & (then.set_shape != "none")
        then = then.assign(interval_basis=then.interval_basis.mask(selected, "given_selection"))
    if "conf_set" in then:
        now, then = (t.assign(conf_set=t.conf_set.astype(str).str[:9]) for t in (now, then))
    if refitted:  # messages may be reworded, and another processor may round the sampler otherwise
        assert len(now) == len(then), name
        exact = ~then.isin({key: [value] for key, value in SAMPLED.items()}).any(axis=1)
        exact &= name.stem not in ("mixture_teams", "discoveries")
        now, then = (t[exact].drop(columns=WORDS, errors="ignore") for t in (now, then))
    pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-7, obj=str(name))


@pytest.mark.parametrize(("number", "count"), [(1, 19), (2, 57)])
def test_its_records_give_every_table_again(releases, number, count, tmp_path):
    results = releases[number] / "results"
    simulated = read_record(results / "simulation/stored/simulation.json", StudyRecord)
    tables = {results / "simulation/tables/errors.tsv": errors(simulated)}
    for view in open_views(stored_config(results)):
        paths = {path.stem: path for path in (results / view.name).glob("tables/*.tsv")}
        tables |= {paths[name]: again for name, again in tables_of(view, paths).items()}
    assert len(tables) == count
    for path, again in tables.items():
        (tmp_path / "again.tsv").write_text(to_tsv(again.data), "utf-8")
        assert_holds(table(tmp_path / "again.tsv"), table(path), path)


@pytest.mark.parametrize(
    ("number", "phrases"),
    [
        (1, ["An earlier release made these results"]),
        (2, ["Check the inputs: smokes holds -7 for 8 people", "No estimate for absent"]),
    ],
)
def test_show_reads_it_and_changes_nothing(releases, number, phrases):
    folder = releases[number]
    before = contents(folder / "results", "*")
    printed = call([*TEAMIV, "show", "results"], folder)
    for phrase in ("Made-up exposure", "The TEAM-IV interval ignores selection", *phrases):
        assert phrase in printed
    assert "holds nothing that" in call([*TEAMIV, "clean", "config.yaml"], folder)
    assert contents(folder / "results", "*") == before


@pytest.mark.parametrize("number", [1, 2])
def test_its_config_runs_in_place_and_only_corrected_numbers_change(releases, number, tmp_path):
    release, folder = releases[number], shutil.copytree(releases[number], tmp_path / "study")
    quickly(folder)
    for path in (release / "results").rglob("*"):
        if number > 1 or not {"logs", "private"} & set(path.parts) or path.name == "sample.npz":
            assert (folder / path.relative_to(release)).exists()
    for name in contents(release / "results"):
        now, then = table(folder / "results" / name), table(release / "results" / name)
        if number == 1 and name.stem == "diagnostics":  # 300 people, less two covariates
            then.loc[then.test.isin(["sargan", "hansen_j"]), "statistic"] *= 298 / 300
            now, then = (t.drop(columns="p_value") for t in (now, then))
        if name.stem == "strata":  # they now have the robust SE that `where` gives
            then["se_robust"] = now.se_robust
        assert_holds(now, then, name, refitted=True)


def test_a_later_format_is_refused(releases, tmp_path):
    record = json.loads((releases[1] / "results/provenance.json").read_text("utf-8"))
    (tmp_path / "provenance.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="from a newer teamiv"):
        stored_config(tmp_path)
