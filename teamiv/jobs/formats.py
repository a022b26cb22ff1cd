"""Read what this release or an earlier one stored."""

import json
from pathlib import Path
from typing import Any, TypeVar

from teamiv.config import Config
from teamiv.errors import InputError
from teamiv.layout import PROVENANCE, RESULTS_FORMAT

_R = TypeVar("_R")
_METHODS_1 = ["ols", "tsls", "liml", "team_iv", "team_average", "sisvive", "ciiv", "ciiv_robust"]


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
        run = json.loads(path.read_text(encoding="utf-8"))
        version = int(run["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    require_known_format(version, path)
    return run


def stored_config(output: Path) -> Config:
    """The config of the last finished run."""
    if not (run := read_provenance(output)):
        raise InputError(f"{output} holds no finished run of teamiv; name a results folder")
    keys = run["config"] | {"output": str(output)}
    if run["format_version"] == 1:
        keys["analyses"] = {
            name: analysis | {"methods": _METHODS_1} for name, analysis in keys["analyses"].items()
        }
    return Config.model_validate(keys)


def read_record(path: Path, kind: type[_R]) -> _R:
    # The Snakefile imports this module, and must not wait for pandas.
    from teamiv.analysis.records import Origin
    from teamiv.jobs import migrations, store

    try:
        content = json.loads(path.read_text(encoding="utf-8"), object_hook=store.decode)
    except ValueError:
        raise InputError(f"{path} is damaged; run the workflow again to remake it") from None
    version = content.pop("format", 1)
    require_known_format(version, path)
    if version == 1:
        output, name = path.parents[2], path.parents[1].name
        run = stored_config(output), read_provenance(output)
        content = migrations.from_format_1(content, name, path.stem, *run)
    content["origin"] = Origin(**content["origin"])
    return kind(**migrations.from_format_2(content, path.stem) if version < 3 else content)
