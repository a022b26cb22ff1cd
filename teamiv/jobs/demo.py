"""Write the synthetic demo cohort as the files that a real cohort comes in."""

from pathlib import Path

import pandas as pd
from bed_reader import to_bed

from teamiv.config.jobs import Seeded
from teamiv.jobs.job import Job
from teamiv.jobs.store import atomic, write_text
from teamiv.studies.demo_cohort import PCS, build_cohort


def write_cohort(settings: Seeded, job: Job) -> None:
    files = {path.name: path for path in map(Path, job.outputs["cohort"])}
    cohort = build_cohort(settings.seed)
    people, variants = cohort.people, cohort.variants
    people.insert(0, "FID", people.IID)
    with (
        atomic(files["cohort.bed"]) as bed,
        atomic(files["cohort.bim"]) as bim,
        atomic(files["cohort.fam"]) as fam,
    ):
        columns = {
            "fid": people.FID,
            "iid": people.IID,
            "sex": 2 - people.sex.astype(int),
            "pheno": ["-9"] * len(people),
            "sid": variants.rsid,
            "chromosome": variants.chr.astype(str),
            "bp_position": variants.pos,
            "allele_1": variants.counted,
            "allele_2": variants.other,
        }
        properties = {name: list(values) for name, values in columns.items()}
        to_bed(bed, cohort.calls, properties, bim_filepath=bim, fam_filepath=fam, num_threads=1)

    components = people[["FID", "IID", *PCS]].dropna().rename(columns={"FID": "#FID"})
    note = "# SYNTHETIC data, drawn by teamiv. These are not real people or findings.\n"
    write_text(files["cohort.eigenvec"], _tsv(components))
    write_text(files["phenotypes.tsv"], note + _tsv(people.drop(columns=PCS)))
    write_text(files["biomarker_variants.tsv"], note + _tsv(cohort.biomarker_variants))
    write_text(files["adiposity_variants.tsv"], note + _tsv(cohort.adiposity_variants))


def _tsv(table: pd.DataFrame) -> str:
    return table.to_csv(
        sep="\t", index=False, na_rep="NA", float_format="%.8g", lineterminator="\n"
    )
