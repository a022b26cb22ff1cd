"""Programs written against release 76df044 keep working. Its `api.json` must never be edited."""

import json

import numpy as np
import pytest

from teamiv.layout import bundled
from tests.release import surface
from tests.workflow.support import ROOT

RELEASE = json.loads((ROOT / "tests/data/release_1/api.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_a_released_call_means_the_same(name):
    then, now = RELEASE["signatures"][name], surface.signatures()[name]
    assert [p for p in then if p not in now] == []
    by_position = [p for p in then if p[1] != "KEYWORD_ONLY"]
    assert now[: len(by_position)] == by_position
    assert [p for p in now if p not in then and p[2] == "required"] == []


@pytest.mark.parametrize("part", [surface.attributes, surface.config_keys])
def test_no_released_name_is_gone(part):
    now = part()
    for owner, names in RELEASE[part.__name__].items():
        assert set(names) <= set(now[owner]), owner


def test_the_answers_are_the_releases():
    now = surface.answers()
    for name, values in RELEASE["answers"].items():
        np.testing.assert_allclose(now[name], values, rtol=1e-8, atol=1e-12, err_msg=name)


def test_the_shipped_files_are_where_they_were():
    for name in ("workflow/Snakefile", "workflow/profiles/slurm/config.yaml", "config/config.yaml"):
        assert bundled(name).is_file()
