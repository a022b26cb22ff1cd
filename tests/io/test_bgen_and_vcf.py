"""BGEN, VCF and BCF in each of their forms: the dosages that went in, or a clear refusal."""

import gzip
import shutil
import sqlite3
import struct
from contextlib import closing

import bgen
import numpy as np
import pysam
import pysam.bcftools
import pytest

from teamiv.cohort import files, stages
from teamiv.io.genotypes.filesets import count_people, find_filesets
from teamiv.io.genotypes.readers import open_fileset
from teamiv.io.genotypes.sites import Wanted
from tests.cohort.builder import assert_same, plink, write_rows

HEADER = [
    "##fileformat=VCFv4.2",
    *(f"##contig=<ID=chr{name}>" for name in (1, 2, "X")),
    '##INFO=<ID=R2,Number=1,Type=Float,Description="Quality">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
    '##FORMAT=<ID=HDS,Number=.,Type=Float,Description="Dosage of each haplotype">',
    '##FORMAT=<ID=GP,Number=G,Type=Float,Description="Probabilities">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">',
]
VCF_FORMS = ["vcf", "gzip", "bgzip", "tbi", "csi", "bcf", "indexed bcf"]
BGEN_FORMS = ["zlib", "zstd", "indexed zlib", "indexed zstd"]
GENOTYPES = np.array(["0/0", "0|1", "1/1"])


def write_vcf(cohort, form="vcf", special=None, name="g", sites=slice(None)):
    """ALT is each site's first allele. `special` gives a site's INFO, FORMAT and cells."""
    rows = []
    for j, (chromosome, rsid, position, alt, ref) in list(enumerate(cohort.sites))[sites]:
        usual = ".", "GT", GENOTYPES[cohort.calls[j].astype(int)]
        info, keys, cells = (special or {}).get(j, usual)
        rows.append([f"chr{chromosome}", position, rsid, ref, alt, ".", ".", info, keys, *cells])
    titles = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    header = [*([line] for line in HEADER), titles + [iid for _, iid in cohort.people]]
    path = cohort.path(f"{name}.vcf")
    write_rows(path, header + sorted(rows, key=lambda row: row[:2]))
    if form == "vcf":
        return path
    packed = cohort.path(f"{name}.bcf" if "bcf" in form else f"{name}.vcf.gz")
    if form == "gzip":
        packed.write_bytes(gzip.compress(path.read_bytes()))
    elif "bcf" in form:
        pysam.bcftools.view("-Ob", "-o", str(packed), str(path), catch_stdout=False)
    else:
        pysam.tabix_compress(str(path), str(packed), force=True)
    if form in ("tbi", "csi", "indexed bcf"):
        pysam.bcftools.index("-f", "-t" if form == "tbi" else "-c", str(packed))
    path.unlink()
    return packed


def write_bgen(cohort, form="zlib", special=None, names=True, rsids=True):
    """The second allele is each site's first. `special` gives a site's arguments to the writer."""
    path = cohort.path("g.bgen")
    samples = {"samples": [iid for _, iid in cohort.people]} if names else {}
    with bgen.BgenWriter(path, len(cohort.people), compression=form[-4:], **samples) as writer:
        for j, (chromosome, rsid, position, alt, ref) in enumerate(cohort.sites):
            own = (special or {}).get(j) or {"genotypes": np.eye(3)[cohort.calls[j].astype(int)]}
            alleles = [ref, *alt.split(",")]
            ids = rsid, rsid if rsids else "."
            writer.add_variant(*ids, f"0{chromosome}", position, alleles, bit_depth=16, **own)
    if "indexed" not in form:
        cohort.path("g.bgen.bgi").unlink()
    return path


def write(cohort, form):
    return (write_bgen if form in BGEN_FORMS else write_vcf)(cohort, form)


def write_sample(cohort, people, name="g.sample"):
    rows = [("ID_1", "ID_2", "missing"), (0, 0, 0), *((*ids, 0) for ids in people)]
    return write_rows(cohort.path(name), rows, " ")


def first_calls(cohort, path, **changes):
    return stages.read_genotypes(cohort.settings(genotypes=str(path), **changes)).result.calls[0]


@pytest.mark.parametrize("form", VCF_FORMS + BGEN_FORMS)
def test_every_form_gives_the_sample_and_leaves_the_folder_alone(cohort, clean, form):
    write(cohort, form)
    settings = cohort.settings(genotypes=str(cohort.path("g")))
    before = {path: path.stat().st_mtime_ns for path in cohort.directory.iterdir()}
    assert_same(stages.all_stages(settings).sample.residualized(), clean)
    assert before == {path: path.stat().st_mtime_ns for path in cohort.directory.iterdir()}
    assert set(files.genotype_inputs(settings)["genotypes"]) == set(cohort.directory.glob("g.*"))
    assert count_people(files.filesets(settings)[0]) == 80


@pytest.mark.parametrize("form", ["tbi", "indexed bcf", "indexed zlib"])
@pytest.mark.parametrize("positions", ["absent", "on another build"])
def test_ids_are_found_in_an_indexed_file(cohort, clean, form, positions):
    cohort.index["pos"] = "NA" if positions == "absent" else cohort.index.pos + 777
    assert_same(cohort.run(genotypes=str(write(cohort, form))).sample, clean)


@pytest.mark.parametrize("shift", [0, 777])
def test_an_indexed_bgen_whose_ids_are_not_in_its_index(cohort, clean, shift, monkeypatch):
    cohort.index["pos"] += shift
    if not shift:
        monkeypatch.delattr("teamiv.io.genotypes.bgen.BgenReader._all")
    path = write_bgen(cohort, "indexed zlib", rsids=False)
    assert_same(cohort.run(genotypes=str(path)).sample, clean)


def test_one_id_at_another_position_of_an_indexed_file(cohort, clean, monkeypatch):
    cohort.sites[2][2] = 10**6
    path = str(write(cohort, "tbi"))
    assert_same(cohort.run(genotypes=path).sample, clean)
    monkeypatch.setattr("teamiv.cohort.variants.lookup._SOON_READ", 0)
    row = cohort.run(genotypes=path).row(2)
    assert (row.reason, row.detail) == ("not_found", "it was sought only at its position")


def test_an_index_spares_the_rest_of_the_file(cohort, clean, monkeypatch):
    monkeypatch.delattr("teamiv.io.genotypes.vcf.VcfReader._scan")
    assert_same(cohort.run(genotypes=str(write(cohort, "tbi"))).sample, clean)


@pytest.mark.parametrize("form", ["vcf", "tbi", "bcf", "indexed bcf"])
def test_rows_read_in_a_second_pass_even_with_twins(cohort, form, monkeypatch):
    monkeypatch.setattr("teamiv.io.genotypes.vcf._HELD_BYTES", 0)
    cohort.sites[2] = cohort.sites[0]
    cohort.sites[5][2] = 10**6
    (fileset,) = find_filesets([str(write(cohort, form))])
    wanted = Wanted([], [(str(site[0]), site[2]) for site in cohort.sites], search=False)
    reader = open_fileset(fileset, 0, wanted, "")
    in_file_order = cohort.calls[[0, 2, 4, 1, 3, 5]]
    for chosen in ([1, 3, 5], [0, 1, 2, 4]):
        read = reader.dosages([(reader.sites[i].row, 1) for i in chosen])
        np.testing.assert_array_equal([calls.copies for calls in read], in_file_order[chosen])


def test_vcfs_by_chromosome(cohort, clean):
    for chromosome in (1, 2):
        write_vcf(cohort, "tbi", name=f"chr{chromosome}.dose", sites=slice(chromosome - 1, None, 2))
    pattern = str(cohort.path("chr{chrom}.dose"))
    assert_same(cohort.run(genotypes=pattern).sample, clean)
    cohort.path("chr2.dose.vcf.gz").unlink()
    assert "no such file: /chr2.dose" in cohort.refusal(genotypes=pattern)


@pytest.mark.parametrize("form", ["vcf", "tbi", "bcf"])
def test_ds_else_gt_for_each_person(cohort, form):
    cells = ["0/0:3:0.125", "./.:3:1.4000001", "1|1", "0/1:7:.", "./.", "0/.:1", ".:.:.", "1"] * 10
    path = write_vcf(cohort, form, {0: (".", "GT:DP:DS", cells)})
    expected = np.array([0.125, 1.4, 2, 1, np.nan, np.nan, np.nan, 2] * 10)
    np.testing.assert_allclose(first_calls(cohort, path), expected, atol=1e-6)
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = "G", "A"
    np.testing.assert_allclose(first_calls(cohort, path), 2 - expected, atol=1e-6)


@pytest.mark.parametrize(
    ("written", "expected"), [("A/G", [1, 0.25]), ("C/G", [1, 0.5]), ("G/A", [0, 1.25])]
)
def test_a_multiallelic_vcf_row(cohort, written, expected):
    cohort.sites[0][3] = "A,C"
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = written.split("/")
    path = write_vcf(cohort, "tbi", {0: (".", "GT:DS", ["1/2", "0/0:0.25,0.5"] * 40)})
    np.testing.assert_array_equal(first_calls(cohort, path), expected * 40)


@pytest.mark.parametrize("form", ["tbi", "indexed bcf", "indexed zlib"])
def test_a_split_site_in_an_indexed_file(cohort, form):
    cohort.sites.insert(0, [1, "rs1", 1000, "T", "G"])
    cohort.calls = np.vstack([cohort.calls[3], cohort.calls])
    np.testing.assert_array_equal(first_calls(cohort, write(cohort, form)), cohort.calls[1])


@pytest.mark.parametrize("male", ["1:0.75", "1:1.5"])
def test_a_haploid_dosage_counts_twice_unless_it_does_already(cohort, male):
    cohort.sites[0][0] = cohort.index.loc[0, "chr"] = "X"
    path = write_vcf(cohort, special={0: (".", "GT:DS", [male, "0/1:0.75"] * 40)})
    np.testing.assert_array_equal(first_calls(cohort, path), [1.5, 0.75] * 40)


@pytest.mark.parametrize(
    ("alt", "two_people", "options", "expected"),
    [
        ("A", [[0.5, 0.3, 0.2], [np.nan] * 3], {}, [0.7, np.nan]),
        ("A", [[0.9, 0.1, 0.4, 0.6], [0, 1, 0, 1]], {"phased": True}, [0.7, 2]),
        ("A", [[0.2, 0.8, np.nan], [0, 1, 0]], {"ploidy": np.uint8([1, 2] * 40)}, [1.6, 1]),
        ("C,A", [[0, 0, 0.4, 0.1, 0.2, 0.3], [0, 1, 0, 0, 0, 0]], {}, [0.9, 0]),
        ("C,A", [[0, 0.5, 0.5, 0.7, 0, 0.3], [0, 0, 1] * 2], {"phased": True}, [0.8, 2]),
    ],
)
def test_bgen_probabilities(cohort, alt, two_people, options, expected):
    cohort.sites[0][3] = alt
    path = write_bgen(
        cohort, special={0: {"genotypes": np.array(two_people * 40, float), **options}}
    )
    np.testing.assert_allclose(first_calls(cohort, path), expected * 40, atol=1e-4)


def test_min_info_from_the_info_of_a_vcf_and_a_pvar(cohort):
    cells = GENOTYPES[cohort.calls.astype(int)]
    path = write_vcf(cohort, special={j: (f"R2={0.7 + j / 10}", "GT", cells[j]) for j in range(3)})
    plink("--vcf", path, "--make-pgen", "--out", cohort.path("two"))
    for genotypes in (path, cohort.path("two")):
        result = cohort.run(genotypes=str(genotypes), min_info=0.79)
        assert result.record["harmonization"].reason.tolist() == ["low_info", *[""] * 5]
        np.testing.assert_array_equal(result.sample.dosages.T, cohort.calls[1:])
        assert "could not be applied to rs4, rs5, rs6" in result.notes


def test_min_info_from_probabilities_and_from_dosages(cohort):
    """Half of the people are known, the others get the population's shares: the quality is 1/2."""
    shares = np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], *[[0.25, 0.5, 0.25]] * 4] * 10)
    for path in (
        write_bgen(cohort, special={0: {"genotypes": shares}}),
        write_vcf(cohort, special={0: (".", "DS", shares @ [0, 1, 2] + 1e-5 * (shares[:, 2] < 1))}),
    ):
        row = cohort.run(genotypes=str(path), min_info=0.51).row(0)
        assert (row.reason, row.detail) == ("low_info", "its imputation quality is 0.5")
        assert cohort.run(genotypes=str(path), min_info=0.49).row(0).status == "kept"


def test_min_info_on_hard_calls_is_a_warning(cohort):
    assert "Warning: `min_info` could not be applied" in cohort.run(min_info=0.8).notes


def test_a_sample_file_beside_the_bgen_or_named(cohort, clean):
    path = str(write_bgen(cohort, names=False))
    assert "put g.sample beside it" in cohort.refusal(genotypes=path)
    other = write_sample(cohort, cohort.people, "ukb_s80.sample")
    assert_same(cohort.run(genotypes=path, bgen_samples=other).sample, clean)
    write_rows(
        cohort.path("g.sample"), [("ID", "sex"), (0, "D"), *((i, 1) for _, i in cohort.people)]
    )
    assert_same(cohort.run(genotypes=path).sample, clean)


def test_a_sample_file_saved_as_csv_with_columns_added(cohort, clean):
    rows = [("", "ID_1", "ID_2", "missing", "note"), (1, 0.0, 0.0, 0.0, "")]
    rows += [(i, *ids, 0, "a b") for i, ids in enumerate(cohort.people, 2)]
    write_rows(cohort.path("g.sample"), rows, ",")
    assert_same(cohort.run(genotypes=str(write_bgen(cohort, names=False))).sample, clean)


def test_a_sample_file_that_is_not_the_bgens(cohort):
    path = str(write_bgen(cohort))
    write_sample(cohort, cohort.people[::-1])
    assert "in another order" in cohort.refusal(genotypes=path)
    write_sample(cohort, cohort.people[1:])
    assert "lists 79 people, but g.bgen holds 80" in cohort.refusal(genotypes=path)


@pytest.mark.parametrize("form", VCF_FORMS + BGEN_FORMS)
def test_a_cut_file(cohort, form):
    cohort.index = cohort.index[:3]
    path = write(cohort, form)
    whole = path.read_bytes()
    for size in (0, 10, 60, len(whole) // 3, len(whole) - 28, len(whole) - 3):
        path.write_bytes(whole[:size])
        message = cohort.refusal(genotypes=str(path))
        assert path.name in message
        assert "copy" in message


@pytest.mark.parametrize("form", [*VCF_FORMS[1:], "zlib", "indexed zlib"])
def test_a_damaged_file(cohort, form):
    path = write(cohort, form)
    content = bytearray(path.read_bytes())
    content[-45:-40] = b"\xff" * 5
    path.write_bytes(content)
    assert "damaged" in cohort.refusal(genotypes=str(path))


@pytest.mark.parametrize("form", ["tbi", "csi", "indexed bcf", "indexed zlib"])
def test_an_index_that_is_out_of_date_or_cut(cohort, form):
    sites, cohort.sites = cohort.sites, cohort.sites[:4]
    (index,) = cohort.directory.glob(write(cohort, form).name + ".*")
    shutil.copy(index, cohort.path("old"))
    cohort.sites = sites
    path = str(write(cohort, form))
    for content in (index.read_bytes()[:70], cohort.path("old").read_bytes()):
        index.write_bytes(content)
        assert f"{index.name} is damaged or not the index" in cohort.refusal(genotypes=path)


@pytest.mark.parametrize(
    ("keys", "cells", "cause"),
    [
        ("GT", ["0/2"] * 80, "a GT that is no genotype"),
        ("DS", ["2.5"] * 80, "its DS is not one dosage"),
        ("DP", ["3"] * 80, "none of DS, HDS, GP and GT"),
        ("HDS", ["1.5,0"] * 80, "its HDS is not one dosage"),
        ("GP", ["0,30,255"] * 80, "its GP is not one probability"),
        ("GT", ["0/1"] * 79, "79 people of 80"),
    ],
)
def test_a_faulty_vcf_row(cohort, keys, cells, cause):
    path = write_vcf(cohort, special={0: (".", keys, cells)})
    message = cohort.refusal(genotypes=str(path))
    assert "g.vcf, variant rs1: " in message
    assert cause in message


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8-sig", "\n")])
def test_a_vcf_from_windows(cohort, clean, encoding, ending):
    path = write_vcf(cohort)
    path.write_bytes(path.read_text().replace("\n", ending).encode(encoding))
    assert_same(cohort.run(genotypes=str(path)).sample, clean)


@pytest.mark.parametrize("form", ["vcf", "zlib"])
@pytest.mark.parametrize("family", ["FAM_{half}", "PER_{number}", "0"])
@pytest.mark.parametrize("columns", [["FID", "IID"], ["IID"]])
def test_sample_names_written_as_fid_iid(cohort, clean, form, family, columns):
    numbers = [f"{i:04}" for i in range(80)]
    cohort.table["IID"] = [f"PER_{number}" for number in numbers]
    cohort.table["FID"] = [family.format(half=-int(n) // 2, number=n) for n in numbers]
    cohort.people = [("", name) for name in cohort.table.FID + "_" + cohort.table.IID]
    cohort.table = cohort.table[[*columns, "ldl", "imt", "age", "site"]][::-1]
    result = cohort.run(genotypes=str(write(cohort, form)))
    assert_same(result.sample, clean)
    assert "read as FID_IID" in result.notes
    assert ("confirms only" in result.notes) == (family[0] == "F" and columns == ["IID"])


def test_names_that_merely_hold_an_underscore_stay_whole(cohort, clean):
    cohort.people = [("", f"{i:02}_{79 - i:02}") for i in range(80)]
    cohort.table["IID"] = [name for _, name in cohort.people]
    result = cohort.run(genotypes=str(write_vcf(cohort)))
    assert_same(result.sample, clean)
    assert "FID_IID" not in result.notes


def test_repeated_sample_names(cohort):
    cohort.people[3] = cohort.people[1]
    assert "2 samples with an empty or repeated ID" in cohort.refusal(
        genotypes=str(write_vcf(cohort))
    )


def test_the_limit_on_people(cohort, monkeypatch):
    path = write_bgen(cohort)
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, 12, 5_000_001)
    path.write_bytes(content)
    assert "limit of 5,000,000 people" in cohort.refusal(genotypes=str(path))
    monkeypatch.setattr("teamiv.io.genotypes.names.MAX_PEOPLE", 79)
    assert "more than the limit" in cohort.refusal(genotypes=str(write_vcf(cohort)))


@pytest.mark.parametrize("form", ["vcf", "bcf"])
@pytest.mark.parametrize("field", ["HDS", "GP"])
def test_hds_and_gp_give_the_dosages_of_plink2(cohort, form, field):
    a, b = cohort.rng.uniform(size=(2, 80)).round(1)
    values = [a, b] if field == "HDS" else [(1 - a) * (1 - b), a + b - 2 * a * b, a * b]
    cells = [",".join(f"{value:.2f}" for value in own) for own in np.transpose(values)]
    with_calls = {0: (".", f"GT:{field}", [f"0|1:{cell}" for cell in cells])}
    path = write_vcf(cohort, form, with_calls)
    source = "dosage=HDS" if field == "HDS" else "dosage=GP-force"
    export = ["--export", "A", "--out", cohort.path("export")]
    plink("--vcf", write_vcf(cohort, special=with_calls, name="p"), source, *export)
    expected = 2 - np.loadtxt(cohort.path("export.raw"), skiprows=1, usecols=6)
    np.testing.assert_allclose(first_calls(cohort, path), expected, atol=1e-4)
    assert f"from the field {field}" in cohort.run(genotypes=str(path)).notes
    path = write_vcf(cohort, form, {0: (".", field, cells)})
    np.testing.assert_allclose(first_calls(cohort, path), a + b, atol=1e-6)


def test_each_person_gets_the_first_field_that_they_have(cohort):
    cells = ["1/1:0,1,0:1,0.5:0.25", "1/1:0,1,0:1,0.5:.", "1/1:0.1,0.9,0:.,.", "1/1:0,0,0", "./.:."]
    path = write_vcf(cohort, special={0: (".", "GT:GP:HDS:DS", cells * 16)})
    np.testing.assert_allclose(first_calls(cohort, path), [0.25, 1.5, 0.9, 2, np.nan] * 16)


@pytest.mark.parametrize(("written", "expected"), [("A/G", 0.9), ("C/G", 1), ("G/A", 0.1)])
def test_gp_at_a_multiallelic_site(cohort, written, expected):
    cohort.sites[0][3] = "C,A"
    cohort.index.loc[0, ["effect_allele", "other_allele"]] = written.split("/")
    path = write_vcf(cohort, special={0: (".", "GP", ["0,0,0.4,0.1,0.2,0.3"] * 80)})
    np.testing.assert_allclose(first_calls(cohort, path), expected, atol=1e-6)


def test_gp_on_the_phred_scale_gives_way_to_the_calls(cohort, clean):
    cells = np.array(["0/0:0,30,255", "0/1:45,0,60", "1/1:99,1,0"])[cohort.calls[0].astype(int)]
    result = cohort.run(genotypes=str(write_vcf(cohort, special={0: (".", "GT:GP", cells)})))
    assert_same(result.sample, clean)
    assert "GP is not always one probability" in result.notes


def test_an_index_that_cannot_be_locked(cohort, clean):
    """As on a disk without locks, SQLite gives no other connection a lock."""
    path = write_bgen(cohort, "indexed zlib")
    with closing(sqlite3.connect(f"{path}.bgi", isolation_level=None)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        assert_same(cohort.run(genotypes=str(path)).sample, clean)
