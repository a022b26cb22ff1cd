"""Index variants on another genome build, with chains small enough to follow by hand."""

import gzip

import numpy as np
import pytest

from teamiv.cohort import files
from tests.cohort.builder import assert_same

SIZE = 100_000


def block(old, start, new, to, length, strand="+"):
    """The bases after `start` on chromosome `old` go to those after `to`, along the `strand`."""
    ends = f"chr{old} {SIZE} + {start} {start + length} chr{new} {SIZE} {strand} {to} {to + length}"
    return f"chain 1 {ends} 1\n{length}\n\n"


SHIFT = block(1, 500, 1, 0, 9000) + block(2, 500, 2, 0, 9000)


@pytest.fixture
def old_build(cohort):
    """The index file has no IDs, and positions 500 above the cohort's."""
    cohort.index["pos"] += 500
    cohort.index["rsid"] = "."
    return cohort


def chain(cohort, text):
    cohort.path("lift.chain.gz").write_bytes(gzip.compress(text.encode()))
    return str(cohort.path("lift.chain.gz"))


def test_positions_are_lifted(old_build, clean):
    assert "set `chain`" in old_build.refusal()
    path = chain(old_build, SHIFT)
    result = old_build.run(chain=path)
    table = result.record["harmonization"]
    np.testing.assert_array_equal(result.sample.dosages, clean.dosages)
    assert table.lifted_position.tolist() == [str(site[2]) for site in old_build.sites]
    assert table.position[0] == "1500"
    assert path in set(result.record["inputs"].path)
    assert files.genotype_inputs(old_build.settings(chain=path))["chain"][0].name == "lift.chain.gz"


def test_a_reversed_block_complements_the_alleles(old_build):
    """Without a frequency, only the chain can tell the strand of this A/T variant."""
    old_build.sites[0][3:] = "A", "T"
    old_build.index.loc[0, ["chr", "pos", "effect_allele", "other_allele", "eaf"]] = (
        3,
        1,
        "T",
        "A",
        "NA",
    )
    result = old_build.run(chain=chain(old_build, SHIFT + block(3, 0, 1, SIZE - 1000, 10, "-")))
    row = result.row(0)
    assert (row.lifted_position, row.effect_allele, row.counted_allele) == ("1000", "T", "A")
    assert "lifted_to_other_strand" in row["flags"]
    np.testing.assert_array_equal(result.sample.dosages[:, 0], old_build.calls[0])


def test_what_does_not_map_or_maps_twice(old_build):
    old_build.index.loc[0, "pos"] = 500
    old_build.index.loc[2, ["chr", "pos", "effect_allele"]] = 3, 1, "GT"
    text = SHIFT + block(2, 2499, 7, 0, 1) + block(3, 0, 1, 0, 10, "-")
    table = old_build.run(chain=chain(old_build, text)).record["harmonization"]
    assert table.reason.tolist() == ["unmapped", "multiple_mappings", "unmapped", "", "", ""]


def test_an_id_that_spells_the_old_position_is_not_used(old_build):
    old_build.index.loc[0, "rsid"] = "1:1500"
    old_build.sites.append([1, "1:1500", 1500, "A", "G"])
    old_build.calls = np.vstack([old_build.calls, old_build.calls[1]])
    assert old_build.run(chain=chain(old_build, SHIFT)).row(0).cohort_variant == "rs1"


def test_without_positions_the_ids_serve(cohort, clean):
    cohort.index = cohort.index.drop(columns="pos")
    result = cohort.run(chain=chain(cohort, SHIFT))
    assert_same(result.sample, clean)
    assert "was not used" in result.notes


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8-sig", " \r")])
def test_a_chain_that_an_editor_saved(old_build, clean, encoding, ending):
    path = old_build.path("lift.chain")
    path.write_bytes(SHIFT.replace("\n", ending).encode(encoding))
    np.testing.assert_array_equal(old_build.run(chain=str(path)).sample.dosages, clean.dosages)


def test_a_faulty_chain(old_build):
    assert "not a chain file" in old_build.refusal(chain=chain(old_build, "rs1\nrs2\n"))
    assert "cut short" in old_build.refusal(chain=chain(old_build, SHIFT[:-4]))
    path = old_build.path(chain(old_build, SHIFT))
    path.write_bytes(path.read_bytes()[:-12])
    assert "cut short" in old_build.refusal(chain=str(path))
    assert "chain: no such file" in old_build.refusal(chain="absent.chain.gz")
