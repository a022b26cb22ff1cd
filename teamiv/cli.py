"""The `teamiv` command."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from teamiv import __version__
from teamiv.cohort.phenome.names import spelled_out
from teamiv.config import Config, load_config
from teamiv.config.load import read_overrides
from teamiv.errors import InputError
from teamiv.io.notes import counted
from teamiv.jobs.console import print_problems, show
from teamiv.jobs.host import CONFIG_KEY
from teamiv.layout import bundled

_RUN_USAGE = (
    "teamiv run [FILE] [--cores N] [--slurm] [--resume] [--overwrite] [other Snakemake flags]"
)
_TAKE_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    if rest and args.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if args.command == "run":
            return _run(rest, args)
        return {"init": _init, "check": _check, "clean": _clean, "show": _show}[args.command](args)
    except InputError as error:
        print_problems(error.problems)
        return 1


def _init(args: argparse.Namespace) -> int:
    path = args.DIR / "config.yaml"
    try:
        args.DIR.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as handle:
            handle.write(bundled("config/starter.yaml").read_bytes())
    except OSError as error:
        if isinstance(error, FileExistsError) and args.DIR.is_dir():
            raise InputError(f"{path} exists already; edit it, or name another folder") from None
        raise InputError(f"cannot write {path} ({error.strerror}); name another folder") from None
    show(f"Wrote {path}. Fill it in, then run `teamiv check` and `teamiv run` on it.")
    return 0


def _check(args: argparse.Namespace) -> int:
    from teamiv.analysis.preview import preview
    from teamiv.analysis.summaries.preview import preview as of_summaries
    from teamiv.cohort.check import Sizes, check
    from teamiv.jobs.forecast import forecast
    from teamiv.jobs.workload import Workload

    config = _config(args)

    def outlook(sizes: Sizes) -> list[str]:
        workload = Workload(config)
        known = {name: workload.sized(name, *size) for name, size in sizes.items()}
        return [*forecast(workload, workload.jobs(), known), ""]

    text, ok = check(config, outlook, preview, of_summaries)
    show(text)
    return 0 if ok else 1


def _clean(args: argparse.Namespace) -> int:
    from teamiv.jobs.leftovers import find_leftovers, remove_leftovers, require_same_owner

    config = _config(args)
    require_same_owner(config, "name the config that made them")
    leftovers = find_leftovers(config)
    if not args.dry_run:
        remove_leftovers(config)
    verb = "Would remove" if args.dry_run else "Removed"
    lines = [f"{verb} {title}: {counted(len(files), 'file')}" for title, _, files in leftovers]
    show("\n".join(lines) or f"{config.output} holds nothing that the config does not ask for.")
    return 0


def _show(args: argparse.Namespace) -> int:
    from teamiv.jobs.formats import stored_config
    from teamiv.jobs.results import require_finished, summary

    try:
        require_finished(config := stored_config(args.DIR))
        show(summary(config))
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing; run the workflow again") from None
    return 0


def _config(args: argparse.Namespace) -> Config:
    files = [args.FILE or bundled("config/config.yaml")]
    return spelled_out(load_config(files, read_overrides(args.config)))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="teamiv",
        description="One-sample Mendelian randomization when many instruments may be invalid.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"teamiv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="run the workflow on a config file, or with none the demo",
        description="Run the workflow on the config FILE, or with none the synthetic demo. "
        "It uses all cores unless --cores says otherwise. Other flags go to Snakemake.",
        usage=_RUN_USAGE,
        allow_abbrev=False,
    )
    run.add_argument("--slurm", action="store_true", help="submit the jobs to SLURM")
    run.add_argument("--resume", action="store_true", help="carry on after a run was killed")
    run.add_argument(
        "--overwrite", action="store_true", help="let the demo and a study replace each other"
    )
    commands.add_parser("init", help="write a commented starter config").add_argument(
        "DIR", type=Path
    )
    check = commands.add_parser("check", help="read the inputs and say what matched")
    check.add_argument("FILE", type=Path)
    clean = commands.add_parser("clean", help="remove results that the config no longer asks for")
    clean.add_argument("FILE", type=Path, nargs="?", help="with none, the demo's config")
    clean.add_argument("-n", "--dry-run", action="store_true", help="only list them")
    for command in (check, clean):
        command.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE")
    commands.add_parser("show", help="print the estimates in a results folder").add_argument(
        "DIR", type=Path, nargs="?", default=Path("results")
    )
    return parser


def _run(flags: list[str], args: argparse.Namespace) -> int:
    overrides = ["overwrite=true"] if args.overwrite else []
    if (file := _take_config(flags)) is not None:
        overrides.append(f"{CONFIG_KEY}={quote(str(file.absolute()))}")
    if overrides:
        # Snakemake keeps only the last --config, so these join the user's if there is one.
        flags = [part for flag in flags for part in _split_config(flag)]
        places = [k for k, flag in enumerate(flags) if flag in ("--config", "-C")]
        if not places:
            flags.append("--config")
        place = places[-1] + 1 if places else len(flags)
        flags[place:place] = overrides
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    if args.slurm:
        snakemake += ["--profile", str(bundled("workflow/profiles/slurm"))]
    elif not any(flag.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for flag in flags):
        snakemake += ["--cores", "all"]
    snakemake += ["--snakefile", str(bundled("workflow/Snakefile")), *flags]
    if args.resume:
        elsewhere = any(flag.startswith(("--directory", "-d")) for flag in flags)
        locked = elsewhere or any(Path(".snakemake/locks").glob("*"))
        if locked and (status := subprocess.call([*snakemake, "--unlock"])):
            return status
        snakemake.append("--rerun-incomplete")
    return os.execv(sys.executable, snakemake)  # so that signals reach Snakemake itself


def _split_config(flag: str) -> list[str]:
    return flag.split("=", 1) if flag.startswith("--config=") else [flag]


def _take_config(flags: list[str]) -> Path | None:
    """Remove and return FILE: the first argument, or a later one that is plainly a config."""
    for k, flag in enumerate(flags):
        plainly = flag.endswith((".yaml", ".yml")) and "=" not in flag
        if not flag.startswith("-") and (k == 0 or (plainly and flags[k - 1] not in _TAKE_YAML)):
            return Path(flags.pop(k))
    return None
