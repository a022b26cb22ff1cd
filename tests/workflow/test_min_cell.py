"""With `min_cell`, no small count of people leaves private/, and none can be worked out."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from teamiv.analysis.masking import to_hide
from teamiv.errors import headcount, headcounts, private, unmarked
from tests.workflow.support import (
    browse,
    compile_latex,
    quickly,
    snakemake,
    table,
    write_cohort,
    write_config,
    write_genotypes,
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three lack the outcome, two are in a rare group, and four have a rare 0/1 trait."""
    folder = tmp_path_factory.mktemp("cells")
    keys = {"methods": ["tsls"], "strata": "group", "describe": ["rare", "bmi", "smoker"]}
    config = write_cohort(folder, **keys)
    people = pd.read_csv(folder / "people.csv")
    k = np.arange(len(people))
    people.assign(
        y=people.y.mask(k < 3),
        age=people.age.mask((k >= 10) & (k < 30)),
        group=np.where(k >= 598, "tiny", np.where(k % 3, "large", "middle")),
        rare=(k >= 596).astype(int),
        bmi=(25.0 + k % 7) * np.where(k == 100, np.nan, 1),
        smoker=np.where(k == 101, None, np.where(k % 4, "no", "yes")),
    ).to_csv(folder / "people.csv", index=False)
    Z = np.random.default_rng(1).binomial(2, 0.3, (600, 4)).astype(float)
    Z[:, 0] = np.where(k >= 597, 2, np.minimum(Z[:, 0], 1))
    Z[200:202, 1] = np.nan
    write_genotypes(folder, Z, ["rs1", "rs2", "rs3", "rs4"])
    quickly(folder, "--config", "output=plain")
    write_config(folder, config | {"min_cell": 5})
    snakemake(folder)  # whole, for its logs
    return folder


def both(study, name):
    return [table(study / output / f"a/tables/{name}.tsv") for output in ("plain", "results")]


def assert_safe(true, shown):
    """Of counts with a known total."""
    true, hidden = np.asarray(true), np.isnan(np.asarray(shown, float))
    assert (np.asarray(shown)[~hidden] == true[~hidden]).all()
    assert hidden[(true > 0) & (true < 5)].all()
    assert not hidden.any() or (hidden.sum() > 1 and true[hidden].sum() >= 5)


def test_without_the_key_the_report_says_so(study):
    assert "min_cell: 5" in (study / "plain/report.html").read_text("utf-8")
    assert "min_cell: 5" not in (study / "results/report.html").read_text("utf-8")


def test_the_estimates_are_the_same(study):
    pd.testing.assert_frame_equal(*both(study, "estimates"))


def test_the_flow(study):
    true, shown = both(study, "sample_flow")
    assert {3, 20} <= set(true.removed)
    assert_safe(true.removed, shown.removed)
    assert (-shown.remaining.dropna().diff()).dropna().isin([0, 23]).all()


def test_the_characteristics(study):
    true, shown = both(study, "sample_characteristics")
    for name, own in true.groupby("variable"):
        masked = shown[shown.variable == name]
        assert_safe([*own.n, own.missing.iloc[0]], [*masked.n, masked.missing.iloc[0]])
        assert masked.share[masked.n.isna() | masked.missing.isna()].isna().all()
    shown = shown.set_index("variable")
    assert shown.loc["rare", ["mean", "sd"]].isna().all()
    assert shown["mean"].bmi == 28.0
    assert shown["mean"].age == true.set_index("variable")["mean"].age


def test_the_genotypes(study):
    true, shown = both(study, "snp_summary")
    cells = ["n_major", "n_het", "n_minor", "n_missing"]
    for j in range(4):
        assert_safe(true.loc[j, cells].astype(int), shown.loc[j, cells].astype(float))
    assert shown.masked.tolist() == [True, True, False, False]
    assert shown.maf.tolist() == [*true.maf[:2].round(2), *true.maf[2:]]
    assert shown.loc[1, ["n_called", "share_major", "share_het"]].isna().all()
    true, shown = both(study, "harmonization")
    assert shown.frequency.tolist() == true.frequency.round(2).tolist()


def test_the_strata(study):
    true, shown = both(study, "strata")
    assert_safe(true.n, shown.n)
    levels = both(study, "sample_characteristics")[1].query("variable == 'group'")
    assert levels.n.isna().tolist() == shown.n.isna().tolist() == [False, True, True]


def test_no_text_or_record_outside_private_has_them(study, tmp_path):
    results = study / "results"
    page, _ = browse(results / "report.html")
    typeset, _ = compile_latex(sorted(results.rglob("*.tex")), tmp_path)
    record = (results / "a/stored/cohort.json").read_text("utf-8")
    logs = "".join(path.read_text("utf-8") for path in results.rglob("*.log"))
    assert "is missing for 3 people" in (study / "plain/report.html").read_text("utf-8")
    for text in (page, typeset, record, logs):
        assert not re.search(r"\b([1-4]|20) (person|people|missing call)", text)
    assert "masked" in typeset
    assert "unusual" not in record
    assert 3 not in json.loads(record)["sample_flow"]["__table__"]["removed"]


def test_every_small_table_is_safe():
    for counts in product((0, 1, 4, 5, 90), repeat=4):
        if sum(counts) >= 5:
            assert_safe(counts, np.where(to_hide(counts, 5), np.nan, counts))


def test_counts_are_known_by_their_marks_and_not_by_their_words():
    text = f"{headcount(1, 'missing call')} and {headcount(1220)} in '3 people', {private('7.5')}"
    assert headcounts(text) == [1, 1220]
    assert unmarked(text) == "Some missing calls and some people in '3 people', [withheld]"
    shown = unmarked(text, values=True, counts=True)
    assert shown == "1 missing call and 1,220 people in '3 people', 7.5"
    assert unmarked(headcount(0)) == "0 people"
