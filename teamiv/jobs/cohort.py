"""The jobs that lead to the analysis sample."""

from teamiv.cohort import stages
from teamiv.config.cohort import SampleSettings
from teamiv.jobs.archive import load, save
from teamiv.jobs.store import write_record
from teamiv.layout import Folder


def read_phenotypes(settings: SampleSettings, folder: Folder) -> None:
    save(folder.private("phenotypes.npz"), stages.read_phenotypes(settings))


def read_genotypes(settings: SampleSettings, folder: Folder) -> None:
    save(folder.private("genotypes.npz"), stages.read_genotypes(settings))


def harmonize(settings: SampleSettings, folder: Folder) -> None:
    read = (load(folder.private(name)) for name in ("phenotypes.npz", "genotypes.npz"))
    save(folder.private("harmonized.npz"), stages.harmonize(settings, *read))


def form_sample(settings: SampleSettings, folder: Folder) -> None:
    read = (load(folder.private(name)) for name in ("phenotypes.npz", "harmonized.npz"))
    formed = stages.form_sample(settings, *read)
    save(folder.private("sample.npz"), formed.sample)
    write_record(folder.stored("cohort"), formed.record)
