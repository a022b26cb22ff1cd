"""The `teamiv` command."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from teamiv import __version__
from teamiv.config import load_config
from teamiv.errors import InputError
from teamiv.jobs.console import print_problems
from teamiv.jobs.plan import CONFIG_KEY
from teamiv.layout import bundled

_RUN_USAGE = "teamiv run [FILE] [--cores N] [--slurm] [--resume] [other Snakemake flags]"
_TAKE_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    if rest and args.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if args.command == "run":
            return _run(rest, args.slurm, args.resume)
        if args.command == "init":
            from teamiv.starter import write_starter

            path = write_starter(args.DIR)
            print(f"Wrote {path}. Fill it in, then run `teamiv check` and `teamiv run` on it.")
            return 0
        from teamiv.cohort.check import check

        text, ok = check(load_config([args.FILE]))
        print(text)
        return 0 if ok else 1
    except InputError as error:
        print_problems(error.problems)
        return 1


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
    commands.add_parser("init", help="write a commented starter config").add_argument(
        "DIR", type=Path
    )
    commands.add_parser("check", help="read the inputs and say what matched").add_argument(
        "FILE", type=Path
    )
    return parser


def _run(flags: list[str], slurm: bool, resume: bool) -> int:
    if (file := _take_config(flags)) is not None:
        # Snakemake keeps only the last --config, so the file joins the user's if there is one.
        flags = [part for flag in flags for part in _split_config(flag)]
        places = [k for k, flag in enumerate(flags) if flag in ("--config", "-C")]
        if not places:
            flags.append("--config")
        flags.insert(places[-1] + 1 if places else len(flags), f"{CONFIG_KEY}={file.absolute()}")
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    if slurm:
        snakemake += ["--profile", str(bundled("workflow/profiles/slurm"))]
    elif not any(flag.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for flag in flags):
        snakemake += ["--cores", "all"]
    snakemake += ["--snakefile", str(bundled("workflow/Snakefile")), *flags]
    if resume:
        if status := subprocess.call([*snakemake, "--unlock"]):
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
