"""From the records of each earlier results format to those of the next."""

from dataclasses import replace
from typing import Any

import pandas as pd

from teamiv.analysis.cautions import judge
from teamiv.analysis.marks import marked
from teamiv.analysis.records import FitRecord
from teamiv.config import Config, SampleSettings
from teamiv.config.jobs import FitJob
from teamiv.findings import Finding, remark, warning
from teamiv.layout import PHENOME, SIMULATION

Content = dict[str, Any]

_WARNING_2 = "Warning: "


def from_format_1(content: Content, name: str, stage: str, config: Config, run: Content) -> Content:
    """Format 1 kept the settings and checksums in provenance.json alone, which is `run`."""
    if name == SIMULATION:
        settings = {"summarize": {"study": config.model_dump(mode="json")[SIMULATION]}}
    else:
        settings = {
            "form_sample": config.slice(SampleSettings, name).model_dump(mode="json"),
            "estimate": config.slice(FitJob, name).model_dump(mode="json"),
        }
        if study := getattr(config.cohort_analyses[name], stage, None):
            settings["summarize"] = {"study": study.model_dump(mode="json")}
    inputs = {
        row["path"]: f"sha256:{row['sha256']}"
        for row in run["inputs"]
        if row["analysis"] == name and row["checksum_of"] == "file"
    }
    versions = content.pop("software", run["versions"])
    return content | {"origin": {"settings": settings, "inputs": inputs, "versions": versions}}


def from_format_2(content: Content, stage: str) -> Content:
    """Format 2 kept notes as sentences and no findings, and a kind of record for each design."""
    if stage == "cohort":
        content["findings"] = list(map(_note, content.pop("notes")))
    elif stage == "fits":
        later = len(content["first_stage"]) - 1  # exposures, whose details it did not keep
        content["details"] = [content.get("details", {}), *({} for _ in range(later))]
        content["estimates"] = _marked(content["estimates"], content["first_stage"])
        content["findings"] = judge(FitRecord(**content))
    elif stage in ("strata", PHENOME):
        rows = content["estimates"].rename(columns={"level": "part", "outcome": "part"})
        notes = content.pop("notes", pd.DataFrame()).itertuples()
        findings = [replace(_note(row.note), part=row.outcome) for row in notes]
        outcomes = content.get("outcomes", pd.DataFrame(columns=["outcome", "first_stage_f"]))
        strengths = pd.DataFrame({"f": outcomes.first_stage_f, "part": outcomes.outcome})
        parts = []
        for part, estimates in rows.groupby("part", sort=False):
            first_stage = strengths[strengths.part == part]
            parts.append(_marked(estimates, first_stage))
            record = FitRecord(estimates=parts[-1], first_stage=first_stage)
            findings += [replace(finding, part=str(part)) for finding in judge(record)]
        rows = pd.concat(parts).sort_index()
        content |= {"estimates": rows, "first_stage": strengths, "findings": findings}
    return content


def _marked(estimates: pd.DataFrame, first_stage: pd.DataFrame) -> pd.DataFrame:
    """The mixture was always recommended, and sisVIVE's interval on a disease had no basis."""
    selected = (estimates.method == "sisvive") & (estimates.set_shape != "none")
    basis = estimates.interval_basis.mask(selected, "given_selection")
    return marked(estimates.assign(interval_basis=basis), "team_mixture", first_stage)


def _note(sentence: str) -> Finding:
    kind = warning if sentence.startswith(_WARNING_2) else remark
    return kind("input", text=sentence.removeprefix(_WARNING_2))
