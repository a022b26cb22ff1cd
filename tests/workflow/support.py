"""Run the real workflow, and look at what it wrote."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed, to_bed
from threadpoolctl import threadpool_limits

from teamiv.jobs.job import Job
from teamiv.jobs.run import run

ROOT = Path(__file__).resolve().parents[2]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
TEAMIV = [sys.executable, "-m", "teamiv"]
FEW = {"replications": 4}


def call(command, folder, ok=True, **options):
    """What the command printed; it must succeed, or with ok=False fail, and show no traceback."""
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert (done.returncode == 0) == ok, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def snakemake(folder, *flags, cores=2, ok=True):
    config = ["--configfile", "config.yaml"] * (folder / "config.yaml").exists()
    return call([*SNAKEMAKE, *config, *flags, "--cores", str(cores)], folder, ok)


def planned(folder, *flags):
    """The jobs that Snakemake would run, each after those it follows."""
    printed = snakemake(folder, *flags, "--dry-run", "--printshellcmds")
    quoted = re.findall(r"teamiv\.jobs\.run .* <<< (.*)", printed)
    jobs = [Job(**json.loads(shlex.split(text)[0])) for text in quoted]
    by_receipt = {job.outputs["receipt"][0]: job for job in jobs}
    graph = {receipt: job.after for receipt, job in by_receipt.items()}
    return [by_receipt[r] for r in TopologicalSorter(graph).static_order() if r in by_receipt]


def quickly(folder, *flags):
    """Run those jobs in this process, which spares each its start. Returns their functions."""
    jobs = planned(folder, *flags)
    with chdir(folder), threadpool_limits(1):
        for job in jobs:
            run(job)
    return [job.function.rpartition(".")[2] for job in jobs]


def table(path):
    return pd.read_csv(path, sep="\t", na_values=["NA"], keep_default_na=False)


def contents(output, pattern="*.tsv"):
    """The bytes of the files outside private/ and logs/."""
    paths = [p for p in output.rglob(pattern) if not {"private", "logs"} & set(p.parts)]
    assert paths
    return {path.relative_to(output): path.read_bytes() for path in paths if path.is_file()}


def write_config(folder, config):
    (folder / "config.yaml").write_text(yaml.safe_dump(config, allow_unicode=True), "utf-8")


def write_genotypes(folder, Z, names):
    """cohort.bed and its index variants. Returns the people's IDs."""
    folder.mkdir(parents=True, exist_ok=True)
    ids, L = [f"person{k:05}" for k in range(len(Z))], len(names)
    columns = {"fid": ids, "iid": ids, "sid": names, "chromosome": ["1"] * L}
    columns |= {"bp_position": list(range(1, L + 1)), "allele_1": ["A"] * L, "allele_2": ["G"] * L}
    to_bed(folder / "cohort.bed", Z, columns)
    index = pd.DataFrame({"rsid": names, "effect_allele": "A", "other_allele": "G"})
    index.to_csv(folder / "variants.tsv", sep="\t", index=False)
    return ids


def tsls_of(folder, covariates):
    """The 2SLS estimate from `write_cohort`'s files as they now are, by plain least squares."""
    people = pd.read_csv(folder / "people.csv")
    X = people[covariates].assign(one=1).to_numpy()
    W = np.column_stack([open_bed(folder / "cohort.bed").read(), X])
    fitted = W @ np.linalg.lstsq(W, people.d, rcond=None)[0]
    return np.linalg.lstsq(np.column_stack([fitted, X]), people.y, rcond=None)[0][0]


def write_cohort(folder, variants=6, n=600, gamma=0.4, alpha=None, **analysis):
    """A small synthetic cohort with a true effect of 1. Returns its config, which is also saved."""
    names = [f"rs{j + 1}" for j in range(variants)] if isinstance(variants, int) else variants
    rng, L = np.random.default_rng(0), len(names)
    Z = rng.binomial(2, 0.35, (n, L)).astype(float)
    age, confounder, noise = rng.normal(size=(3, n))
    d = Z @ np.broadcast_to(gamma, L) + confounder
    y = (
        d
        + Z @ (1.5 * (np.arange(L) < L // 3) if alpha is None else alpha)
        + 0.5 * confounder
        + noise
    )
    ids = write_genotypes(folder, Z, names)
    people = {"IID": ids, "d": d, "y": y, "age": 50 + 5 * age, "sex": np.arange(n) % 2}
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    own = {"exposure": "d", "outcome": "y", "covariates": ["age", "sex"]}
    own |= {"index_variants": "variants.tsv", "stress_test": False, "semi_synthetic": False}
    config = {"genotypes": "cohort", "phenotypes": "people.csv", "analyses": {"a": own | analysis}}
    write_config(folder, config)
    return config


def beside_shared(tmp_path, shared):
    """A folder from which the mice's own config, with its ../shared paths, works unchanged."""
    (tmp_path / "shared").symlink_to(shared)
    (tmp_path / "project").mkdir()
    return tmp_path / "project"


def require(program):
    """Its path. A missing program skips the test, except in CI, which must install it."""
    path = shutil.which(program)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def compile_latex(tables, folder, packages="booktabs"):
    """The text of the PDF, and LaTeX's log."""
    body = "\n".join(path.read_text("utf-8") + "\\clearpage" for path in tables)
    preamble = "\\documentclass{article}\\usepackage[margin=1in]{geometry}"
    document = f"{preamble}\\usepackage{{{packages}}}\\begin{{document}}\n{body}\\end{{document}}"
    (folder / "all.tex").write_text(document, "utf-8")
    log = call(
        [require("pdflatex"), "-interaction=nonstopmode", "all.tex"], folder, errors="replace"
    )
    return call([require("pdftotext"), "-layout", "all.pdf", "-"], folder), log


def browse(report, width=1100):
    """Open the page in Chromium, check that it is whole and offline, and return its text."""
    from playwright.sync_api import sync_playwright

    problems = []
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=flags)
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
        page.goto(report.as_uri())
        found = page.evaluate("""() => ({
            drawn: [...document.images].map(i => i.complete && i.naturalWidth > 0 && i.width > 0),
            outside: [...document.images].filter(i => !i.src.startsWith("data:")).length,
            broken: [...document.links].map(a => a.getAttribute("href"))
                .filter(href => !document.getElementById(href.slice(1))),
            width: document.documentElement.scrollWidth,
            bold: document.querySelectorAll("b").length,
            text: document.body.innerText,
        })""")
        browser.close()
    assert problems == []
    assert found["drawn"]
    assert all(found["drawn"])
    assert (found["outside"], found["broken"], found["bold"]) == (0, [], 0)
    assert found["width"] <= width
    return found["text"], len(found["drawn"])
