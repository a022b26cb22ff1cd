"""Programs written against a release keep working. A release's `api.json` must never be edited.

Release 1 is commit 76df044, and release 2 is 12ebfa2.
"""

import json

import numpy as np
import pytest

from teamiv.layout import bundled
from tests.release import surface
from tests.workflow.support import ROOT

DESIGN = ("absorbed", "clusters", "outcome_type", "time", "entry")


@pytest.fixture(params=[1, 2])
def release(request):
    return json.loads((ROOT / f"tests/data/release_{request.param}/api.json").read_text("utf-8"))


def test_a_released_call_means_the_same(release):
    signatures = surface.signatures()
    for name, then in release["signatures"].items():
        now = signatures[name]
        if then[-1][1] == "VAR_KEYWORD":  # `**design`, which may be spelled out
            assert then[-1] in now or set(DESIGN) <= {parameter[0] for parameter in now}, name
            then, now = then[:-1], [parameter for parameter in now if parameter != then[-1]]
        assert [p for p in then if p not in now] == [], name
        by_position = [p for p in then if p[1] != "KEYWORD_ONLY"]
        assert now[: len(by_position)] == by_position, name
        assert [p for p in now if p not in then and p[2] == "required"] == [], name


@pytest.mark.parametrize("part", [surface.attributes, surface.config_keys, surface.rules])
def test_no_released_name_is_gone(release, part):
    now = part()
    # Release 1's rules all stand among those of release 2.
    for owner, names in release.get(part.__name__, {}).items():
        assert set(names) <= set(now[owner]), owner


def test_the_answers_are_the_releases(release):
    now = surface.answers()
    for name, values in release["answers"].items():
        np.testing.assert_allclose(now[name], values, rtol=1e-8, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("release", [2], indirect=True)
def test_the_mixtures_answers_are_the_releases_within_the_samplers_noise(release):
    now = surface.sampled_answers()
    for name, (beta, se) in release["sampled_answers"].items():
        assert now[name] == [pytest.approx(beta, abs=0.2 * se), pytest.approx(se, rel=0.25)], name


def test_the_shipped_files_are_where_they_were():
    for name in ("workflow/Snakefile", "workflow/profiles/slurm/config.yaml", "config/config.yaml"):
        assert bundled(name).is_file()
