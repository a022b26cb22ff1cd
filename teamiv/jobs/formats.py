"""Results that other releases wrote."""

import json
from pathlib import Path
from typing import Any

from teamiv.config import Config, SampleSettings
from teamiv.config.jobs import FitJob
from teamiv.errors import InputError
from teamiv.layout import PROVENANCE, RESULTS_FORMAT, SIMULATION


def require_known_format(version: int, path: Path) -> None:
    if version > RESULTS_FORMAT:
        raise InputError(
            f"{path} is in results format {version}, from a newer teamiv; upgrade this one, or "
            "set `output` to another folder"
        )


def read_provenance(output: Path) -> dict[str, Any]:
    """What the last finished run wrote of itself; empty if there was none."""
    path = output / PROVENANCE
    try:
        found = json.loads(path.read_text(encoding="utf-8"))
        version = int(found["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    require_known_format(version, path)
    return found


def stored_config(output: Path) -> Config:
    """The config of the last finished run."""
    if not (found := read_provenance(output)):
        raise InputError(f"{output} holds no finished run of teamiv; name a results folder")
    keys = found["config"] | {"output": str(output)}
    if found["format_version"] == 1:
        keys["analyses"] = {
            name: analysis | {"methods": _METHODS_1} for name, analysis in keys["analyses"].items()
        }
    return Config.model_validate(keys)


_METHODS_1 = ["ols", "tsls", "liml", "team_iv", "team_average", "sisvive", "ciiv", "ciiv_robust"]


def from_format_1(content: dict[str, Any], path: Path) -> dict[str, Any]:
    """Format 1 kept the settings and checksums in provenance.json alone."""
    output, name = path.parents[2], path.parents[1].name
    config, provenance = stored_config(output), read_provenance(output)
    if name == SIMULATION:
        settings = {"summarize": {"study": config.model_dump(mode="json")[SIMULATION]}}
    else:
        settings = {
            "form_sample": config.slice(SampleSettings, name).model_dump(mode="json"),
            "estimate": config.slice(FitJob, name).model_dump(mode="json"),
        }
        if study := getattr(config.analyses[name], path.stem, None):
            settings["summarize"] = {"study": study.model_dump(mode="json")}
    inputs = {
        row["path"]: f"sha256:{row['sha256']}"
        for row in provenance["inputs"]
        if row["analysis"] == name and row["checksum_of"] == "file"
    }
    versions = content.pop("software", provenance["versions"])
    return content | {"origin": {"settings": settings, "inputs": inputs, "versions": versions}}
