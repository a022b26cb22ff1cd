"""Seeded random cohorts: any form gives the same sample, and any damage a message or a result."""

import gzip
import shutil
from contextlib import suppress

import numpy as np
import pytest

from teamiv.config import load_config
from teamiv.errors import InputError
from teamiv.layout import bundled
from tests.cohort.builder import Cohort, assert_same, plink, run, write_bed, write_raw
from tests.cohort.forms import FORMS, save_as

OTHER_STRAND = str.maketrans("ACGT", "TGCA")
AWKWARD_FOLDER = 'l\'étude "A" [1] * $x'


def scramble_genotypes(cohort):
    """Swap alleles, change strands and shuffle people, in one fileset or one per chromosome."""
    rng = cohort.rng
    for j, site in enumerate(cohort.sites):
        if rng.random() < 0.5:
            site[3:], cohort.calls[j] = site[:2:-1], 2 - cohort.calls[j]
        if rng.random() < 0.5:
            site[3:] = [allele.translate(OTHER_STRAND) for allele in site[3:]]
    forms = ["bed", "raw", "pgen"] if shutil.which("plink2") else ["bed", "raw"]
    split = rng.random() < 0.5
    for chromosome in (1, 2) if split else (0,):
        rows = [j for j, site in enumerate(cohort.sites) if chromosome in (0, site[0])]
        rows.sort(key=lambda j: cohort.sites[j][0])
        order = rng.permutation(len(cohort.people))
        form, prefix = rng.choice(forms), cohort.path(f"set{chromosome}")
        people, sites = [cohort.people[i] for i in order], [cohort.sites[j] for j in rows]
        write = write_raw if form == "raw" else write_bed
        write(prefix, people, sites, cohort.calls[rows][:, order])
        if form == "pgen":
            plink("--bfile", prefix, "--make-pgen", "--out", prefix)
    return str(cohort.path("set{chrom}" if split else "set0"))


def in_any_form(cohort, name, table):
    table = table[cohort.rng.permutation(table.columns)]
    cohort.save(name, table)
    return save_as(cohort.rng.choice(FORMS), cohort.path(name), cohort.path(name))


@pytest.mark.parametrize("seed", range(30))
def test_round_trip(tmp_path, bed_library, seed):
    rng = np.random.default_rng(seed)
    cohort = Cohort(tmp_path / AWKWARD_FOLDER, seed, rng.integers(60, 100), rng.integers(4, 9))
    cohort.calls[rng.random(cohort.calls.shape) < 0.01] = np.nan
    gaps = rng.random(len(cohort.table)) < 0.1
    cohort.table.loc[gaps, "imt"] = "NA"
    expected = cohort.run()
    assert expected.record["n"] == (~gaps).sum()

    cohort.table.loc[gaps, "imt"] = rng.choice(["NA", "NaN", ".", "-9", "N/A"], gaps.sum())
    ids = [["FID", "IID"], ["IID"]][rng.integers(2)]
    parts = [["ldl", "imt", "age", "site"]] if seed % 2 else [["ldl", "site"], ["imt", "age"]]
    phenotypes = [
        in_any_form(cohort, f"part{i}", cohort.table[ids + part].sample(frac=1, random_state=rng))
        for i, part in enumerate(parts)
    ]
    result = cohort.run(
        phenotypes=phenotypes,
        index_variants=in_any_form(cohort, "variants", cohort.index),
        genotypes=scramble_genotypes(cohort),
        genotype_reader=bed_library,
    )
    assert_same(result.sample, expected.sample)
    assert result.flow == expected.flow


def damaged(content, rng):
    at, size = rng.integers(len(content)), rng.integers(1, 30)
    if rng.random() < 0.3:
        at %= 60  # headers have the most ways to fail
    marks = [b'"', b"\n", b"\t", b",", b"#", b" ", b"\r", b"-", b"e999", b"\xff", b":", b"[", b"&"]
    return [
        content[:at],
        content[:at] + content[at + size :],
        content[:at] + rng.bytes(size) + content[at + size :],
        content[:at] + rng.bytes(1) + content[at + 1 :],
        content[:at] + marks[rng.integers(len(marks))] + content[at:],
        content[: at + size] + content[at:],
    ][rng.integers(6)]


def survives_damage(path, attempt, rounds):
    """Count the refusals; any error but an InputError fails the test."""
    content, rng = path.read_bytes(), np.random.default_rng(0)
    accepted = 0
    for _ in range(rounds):
        path.write_bytes(damaged(content, rng))
        with suppress(InputError):
            attempt()
            accepted += 1
    return rounds - accepted


@pytest.mark.parametrize(
    "name",
    [
        *("pheno.tsv", "pheno.gz", "pheno.xlsx", "pheno.semicolon", "index.tsv", "keep", "id_map"),
        *("geno.bed", "geno.bim", "geno.fam", "geno.raw", "geno.pgen", "geno.pvar", "geno.psam"),
    ],
)
def test_random_damage_to_inputs(cohort, name, rounds=30):
    cohort.sites = [[1, *site[1:]] for site in cohort.sites]
    prefix, path = cohort.settings().genotypes[0], cohort.path(name)
    changes = {}
    if name == "pheno.gz":
        path.write_bytes(gzip.compress(cohort.path("pheno.tsv").read_bytes(), mtime=0))
    elif name in ("pheno.xlsx", "pheno.semicolon"):
        save_as(path.suffix[1:], cohort.path("pheno.tsv"), path)
    elif name == "geno.raw":
        changes["genotypes"] = write_raw(prefix, cohort.people, cohort.sites, cohort.calls)
    elif name.startswith("geno.p"):
        plink("--bfile", prefix, "--make-pgen", "--out", prefix)
    elif name in ("keep", "id_map"):
        changes[name] = cohort.save(name, cohort.table[["IID"]].assign(subject=cohort.table.IID))
    if name.startswith("pheno"):
        changes["phenotypes"] = str(path)
    settings = cohort.settings(**changes)
    assert run(settings).record["n"] == 80
    assert survives_damage(path, lambda: run(settings), rounds) > 0


def test_random_damage_to_a_config(tmp_path, rounds=200):
    path = tmp_path / "config.yaml"
    lines = [
        line
        for line in bundled("config/starter.yaml").read_text("utf-8").splitlines(keepends=True)
        if "#" not in line
    ]
    path.write_text("".join(lines), encoding="utf-8")
    assert survives_damage(path, lambda: load_config([path]), rounds) > 0
