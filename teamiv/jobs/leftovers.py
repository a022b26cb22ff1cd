"""What a results folder holds beyond what the config asks for, and whose results they are."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, get_args

from teamiv import layout
from teamiv.config import Config
from teamiv.config.studies import DesignName
from teamiv.errors import InputError
from teamiv.jobs.formats import read_provenance, stored_config
from teamiv.jobs.receipts import Receipt
from teamiv.jobs.workload import ONE_JOB
from teamiv.layout import (
    DEMO_COHORT,
    NOTICE,
    PHENOME,
    POOLED,
    PROVENANCE,
    SIMULATION,
    TWO_GWAS,
    Folder,
)

_READING_JOBS = ("read_phenotypes", "read_genotypes", "harmonize")
_BATCH = re.compile(r"(\w+\.)?\d+-\d+")
_TITLES = {
    "analysis": "a single outcome",
    PHENOME: "a list of outcomes",
    POOLED: "pooled cohorts",
    TWO_GWAS: "two GWAS",
}


class Leftover(NamedTuple):
    title: str
    folder: Folder
    files: list[Path]


def find_leftovers(config: Config) -> list[Leftover]:
    """Only files with the names that teamiv writes count; a user's own are never among them."""
    leftovers = []
    for folder in _folders(Path(config.output)):
        name = folder.root.name
        stages = {stage for owner, stage in config.stages if _is_folder(config, owner, folder)}
        if name == DEMO_COHORT:
            parts = {} if config.uses_demo else {name: _demo_files(folder)}
        elif name == SIMULATION and stages:
            dropped = (design for design in get_args(DesignName) if design not in config.designs)
            parts = {f"{name} (design {design})": folder.figures([design]) for design in dropped}
        elif name == SIMULATION:
            parts = {name: _stage_files(folder, SIMULATION)}
        else:
            off = [stage for stage in layout.FIGURES if stage not in stages]
            # One outcome and many have some files' names in common.
            current = {path for stage in stages for path in _stage_files(folder, stage)}
            parts = {
                f"{name} ({_TITLES.get(stage, stage)})": [
                    path for path in _stage_files(folder, stage) if path not in current
                ]
                for stage in off
            }
            if not stages:
                parts = {name: list(dict.fromkeys(p for paths in parts.values() for p in paths))}
        for title, paths in parts.items():
            if present := [path for path in paths if path.is_file()]:
                leftovers.append(Leftover(title, folder, present))
    output, keys = Folder(Path(config.output)), config.record_files(*config.cohort_analyses)
    stored = sorted(output.records("*").parent.glob("*-????????.npz"))
    if unused := [path for path in stored if path.stem not in keys]:
        leftovers.append(Leftover("copies of record files", Folder(output.private("")), unused))
    return leftovers


def describe(titles: Iterable[str], min_cell: int) -> list[str]:
    if not (listed := ", ".join(titles)):
        return []
    unmasked = "They may hold counts that `min_cell` would mask. " if min_cell else ""
    return [
        f"These results are left from an earlier config, and are not current: {listed}. "
        f"{unmasked}`teamiv clean` removes them."
    ]


def post_notices(config: Config) -> None:
    """Put a notice in each folder that a reader might open, and take down those no longer true."""
    listed: dict[Path, list[Path]] = {}
    for _, folder, paths in find_leftovers(config):
        for path in paths:
            listed.setdefault(folder.root, []).append(path)
            if path.parent.name in ("tables", "figures"):
                listed.setdefault(path.parent, []).append(path)
    for folder in _folders(Path(config.output)):
        for place in (folder.root, folder.root / "tables", folder.root / "figures"):
            (place / NOTICE).unlink(missing_ok=True)
    for place, paths in listed.items():
        lines = [
            "These files are left from an earlier config. They are NOT the current results.",
            "`teamiv clean CONFIG` removes them.\n",
            *(str(path.relative_to(place)) for path in paths),
        ]
        (place / NOTICE).write_text("\n".join(lines) + "\n", encoding="utf-8")


def remove_leftovers(config: Config) -> None:
    leftovers, folders = find_leftovers(config), _folders(Path(config.output))
    for folder in folders:
        for place in (folder.root, folder.root / "tables", folder.root / "figures"):
            (place / NOTICE).unlink(missing_ok=True)
    for _, folder, paths in leftovers:
        for path in paths:
            path.unlink()
        for place in sorted({up for path in paths for up in path.parents}, reverse=True):
            if place.is_relative_to(folder.root):
                with suppress(OSError):  # it holds something else
                    place.rmdir()


def require_same_owner(config: Config, fix: str) -> None:
    """The demo's results and a study's must not replace each other."""
    output = Path(config.output)
    if (demo := _holds_demo(output)) is not None and demo != config.uses_demo:
        held, other = ("the demo's", "a study's") if demo else ("a study's", "the demo's")
        raise InputError(f"{output} holds {held} results, and this config is {other}; {fix}")


def _is_folder(config: Config, name: str, folder: Folder) -> bool:
    """Only some disks take two spellings for one name."""
    root = config.folder(name).root
    return name.lower() == folder.root.name.lower() and root.exists() and root.samefile(folder.root)


def _holds_demo(output: Path) -> bool | None:
    """By the last finished run; failing that, by whatever an unfinished one left."""
    if read_provenance(output):
        return stored_config(output).uses_demo
    kinds = set()
    for folder in _folders(output):
        receipts = map(Receipt.read, folder.receipt("*").parent.glob("*.json"))
        marks = {receipt.demo for receipt in receipts if receipt}
        kinds |= marks or {(output / DEMO_COHORT).is_dir()}  # format 1 has no receipts
    return all(kinds) if kinds else None


def _folders(output: Path) -> list[Folder]:
    """Those that teamiv wrote, but for other runs' results folders that lie inside this one."""
    folders = [Folder(path) for path in sorted(output.glob("*/")) if not path.is_symlink()]
    return [
        folder
        for folder in folders
        if not (folder.root / PROVENANCE).exists()
        and any(
            path.exists()
            for path in (
                *map(folder.stored, ("cohort", "fits", SIMULATION, *layout.STUDIES)),
                *map(folder.private, ("phenotypes.npz", "genotypes.npz", "cohort.bed")),
                folder.receipt("*").parent,
                folder.root / NOTICE,
            )
        )
    ]


def _demo_files(folder: Folder) -> list[Path]:
    return [*map(folder.private, layout.DEMO_FILES), *_traces(folder, [DEMO_COHORT])]


def _stage_files(folder: Folder, stage: str) -> list[Path]:
    figures = get_args(DesignName) if stage == SIMULATION else layout.FIGURES[stage]
    paths = [*folder.tables(stage), *folder.figures(figures), *_traces(folder, [f"draw_{stage}"])]
    if stage in ("analysis", PHENOME):
        private = (f"{name}.npz" for name in ("phenotypes", "genotypes", "harmonized"))
        paths += [*map(folder.private, private), folder.stored("cohort"), folder.summary]
        paths += _traces(folder, _READING_JOBS)
    if stage == "analysis":
        paths += [folder.private("sample.npz"), folder.stored("fits"), folder.reduced_form]
        paths += _traces(folder, ("form_sample", "estimate"))
        return paths + batch_files(folder, "team_iv", "team_iv_votes")
    if stage == PHENOME:
        paths += [folder.stored(stage), *_traces(folder, ("describe_sample", "gather_outcomes"))]
        return paths + batch_files(folder, stage, "estimate_outcomes")
    if stage in ONE_JOB:
        return [*paths, folder.stored(stage), *_traces(folder, [ONE_JOB[stage]])]
    paths += [folder.stored(stage), *_traces(folder, [f"summarize_{stage}"])]
    paths += map(folder.log, ("draw", "summarize") if stage == SIMULATION else ())
    return paths + batch_files(folder, stage, "simulate" if stage == SIMULATION else stage)


def batch_files(folder: Folder, stage: str, job: str) -> list[Path]:
    paths = []
    for pattern in (
        folder.votes("*") if stage == "team_iv" else folder.batch(stage, "*"),
        folder.receipt(f"{stage}_batches/*"),
        folder.log(f"{job}_*"),
    ):
        batches = sorted(pattern.parent.glob(pattern.name))
        paths += [p for p in batches if _BATCH.fullmatch(p.stem.removeprefix(f"{job}_"))]
    return paths


def _traces(folder: Folder, jobs: Iterable[str]) -> list[Path]:
    return [path for job in jobs for path in (folder.receipt(job), folder.log(job))]
