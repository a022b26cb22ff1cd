"""Where everything lives: the grammar of a results folder, and the files the package ships.

<output>/report.html  estimates.tsv  tables.xlsx  provenance.json  logs/  stored/  private/
<output>/<analysis or simulation>/
    tables/  figures/   what people read
    stored/             what the fits found, from which tables and figures are drawn
        receipts/       what made each job's files
    logs/
    private/            everything with a row per person
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

RESULTS_FORMAT = 3

SIMULATION = "simulation"
DEMO_COHORT = "demo_cohort"
PHENOME = "phenome"
"""The stage of an analysis with a list of outcomes, in place of all others."""
POOLED, TWO_GWAS = "pooled", "two_gwas"
"""The only stage of an analysis with `cohorts`, and of one with two GWAS and no cohort."""
TWO_SAMPLE = "two_sample"
"""The stage of `outcome_gwas` beside a cohort."""
SUMMARY = "summary.json.gz"
STUDIES = ("stress_test", "semi_synthetic")
PROVENANCE = "provenance.json"
REPORT_FILES = ("report.html", "estimates.tsv", "tables.xlsx", PROVENANCE)
RESERVED_NAMES = (SIMULATION, DEMO_COHORT, "logs", "private", "stored", *REPORT_FILES)
NOTICE = "NOT_CURRENT.txt"
"""Stands beside results that the config no longer asks for."""

DEMO_FILES = (
    "cohort.bed",
    "cohort.bim",
    "cohort.fam",
    "cohort.eigenvec",
    "phenotypes.tsv",
    "biomarker_variants.tsv",
    "adiposity_variants.tsv",
)
TYPESET = {
    "analysis": (
        "estimates",
        "checks",
        "first_stage",
        "power",
        "variants",
        "diagnostics",
        "confidence_sets",
        "sample_flow",
        "analysis_structure",
        "sample_characteristics",
        "snp_summary",
    ),
    PHENOME: (
        "estimates",
        "discoveries",
        "checks",
        "outcomes",
        "power",
        "sample_flow",
        "sample_characteristics",
        "snp_summary",
    ),
    POOLED: ("estimates", "cohorts", "cohort_warnings", "variant_heterogeneity"),
    TWO_GWAS: ("estimates",),
    TWO_SAMPLE: ("two_sample",),
    "strata": ("strata",),
    "stress_test": ("stress_test",),
    "semi_synthetic": ("semi_synthetic", "semi_synthetic_short"),
    SIMULATION: ("errors",),
}
"""The tables that each stage writes as both TSV and LaTeX."""
_OF_SUMMARIES = ("variants", "instruments", "mixture_teams", "harmonization", "findings")
TSV_ONLY = {
    "analysis": (
        "instruments",
        "teams",
        "rival_teams",
        "mixture_teams",
        "guided_teams",
        "harmonization",
        "findings",
        "gwas_exposure",
        "gwas_outcome",
    ),
    POOLED: (*_OF_SUMMARIES, "guided_teams", "checks"),
    TWO_GWAS: _OF_SUMMARIES,
    TWO_SAMPLE: ("two_sample_variants", "two_sample_findings"),
    PHENOME: ("outcome_notes", "harmonization", "findings"),
    "strata": ("strata_findings",),
    "stress_test": ("stress_test_replications",),
    "semi_synthetic": ("semi_synthetic_replications",),
    SIMULATION: (),
}
FIGURES = {
    "analysis": (
        "forest",
        "ridge_order",
        "teamness",
        "team_risks",
        "variant_effects",
        "mixture_teams",
        "replication",
        "balance",
    ),
    PHENOME: ("overview", "replication", "balance"),
    POOLED: ("forest", "cohorts", "mixture_teams"),
    TWO_GWAS: ("forest", "mixture_teams"),
    TWO_SAMPLE: ("two_sample",),
    "strata": ("strata",),
    "stress_test": ("stress_test",),
    "semi_synthetic": ("semi_synthetic",),
}
"""The simulation has a figure for each design."""

_PACKAGE = Path(__file__).resolve().parent


def bundled(name: str) -> Path:
    """A path under workflow/, config/ or resources/: inside the wheel, or else in the clone."""
    shipped = _PACKAGE / "bundled"
    return (shipped if shipped.is_dir() else _PACKAGE.parent) / name


@dataclass(frozen=True)
class Folder:
    """The files of one analysis, of the simulation, or of the demo cohort."""

    root: Path

    def private(self, name: str) -> Path:
        return self.root / "private" / name

    def records(self, key: str) -> Path:
        """Of the results folder itself: a file of diagnoses as all analyses share it."""
        return self.private(f"records/{key}.npz")

    def stored(self, name: str) -> Path:
        return self.root / "stored" / f"{name}.json"

    @property
    def summary(self) -> Path:
        return self.root / SUMMARY

    @property
    def reduced_form(self) -> Path:
        """What the summary file holds, before it has its labels."""
        return self.root / "stored" / "reduced_form.npz"

    def receipt(self, job: str) -> Path:
        return self.stored(f"receipts/{job}")

    def batch(self, study: str, batch: str) -> Path:
        return self.stored(f"{study}_batches/{batch}")

    def votes(self, batch: str) -> Path:
        return self.batch("team_iv", batch).with_suffix(".npz")

    def table(self, name: str, ending: str = "tsv") -> Path:
        return self.root / "tables" / f"{name}.{ending}"

    def figure(self, name: str, ending: str = "png") -> Path:
        return self.root / "figures" / f"{name}.{ending}"

    def log(self, name: str) -> Path:
        return self.root / "logs" / f"{name}.log"

    def tables(self, stage: str) -> list[Path]:
        typeset = [self.table(name, "tex") for name in TYPESET[stage]]
        return [*map(self.table, TYPESET[stage] + TSV_ONLY[stage]), *typeset]

    def figures(self, names: Iterable[str], endings: Iterable[str] = ("png", "pdf")) -> list[Path]:
        return [self.figure(name, ending) for name in names for ending in endings]
