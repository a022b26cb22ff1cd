"""summary.json.gz: a cohort's summary as text that its data custodian can read and approve."""

import gzip
import json
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import from_json

from teamiv.analysis.summaries.shared import CohortSummary, Matrix, SharedEffects
from teamiv.errors import InputError
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.text import reading

KIND, VERSION = "teamiv cohort summary", 1
_EXPLANATION = (
    "Each variant's effects on the exposures and the outcome in one cohort, with their errors and "
    "the variants' correlation, for pooling with other cohorts. It holds no ID, and no value of "
    "any one person. teamiv's manual describes each field under 'Several cohorts'."
)
_DIGITS, _DECIMALS = 9, 6
_MOST_BYTES = 2**31
_GWAS = ("gwas_beta", "gwas_se", "gwas_z")


class _Entry(BaseModel):
    """Later versions may add fields without changing the meaning of these."""

    model_config = ConfigDict(allow_inf_nan=False)


class _Trait(_Entry):
    name: str
    label: str
    unit: str
    transform: Literal["log", "standardize", "inverse_normal"] | None
    sd: float | None
    event: str | None


class _Outcome(_Trait):
    type: Literal["continuous", "binary", "survival"]
    scale: Literal["difference", "risk_difference", "log_odds_ratio", "log_hazard_ratio"]


class _Verdict(_Entry):
    check: str
    subject: str
    verdict: str


class _Warning(_Entry):
    code: str
    title: str
    text: str


class _About(_Entry):
    analysis: str
    synthetic: bool
    min_cell: int
    people: int = Field(gt=0)
    events: int | None
    clusters: int | None = Field(gt=0)
    within_family: bool
    covariates: list[str]
    region: list[str]
    exposures: list[_Trait] = Field(min_length=1)
    outcome: _Outcome
    checks: list[_Verdict]
    warnings: list[_Warning]


class _Variant(_Entry):
    id: str
    chromosome: str
    position: int
    effect_allele: str
    other_allele: str
    frequency: float | None = Field(ge=0, le=1)
    dosage_sd: float = Field(gt=0)
    beta: list[float]
    se: list[float]
    gwas_beta: list[float | None]
    gwas_se: list[float | None]
    gwas_z: list[float | None]


def to_bytes(summary: CohortSummary, software: str) -> bytes:
    head = {"format": KIND, "format_version": VERSION, "explanation": _EXPLANATION}
    content: dict[str, Any] = head | {"teamiv": software} | summary.about
    if summary.effects is None:
        content["not_poolable"] = summary.lack
    else:
        content |= _of_effects(summary.effects)
    lines = ",\n".join(f" {json.dumps(key)}: {''.join(_text(v))}" for key, v in content.items())
    return gzip.compress(f"{{\n{lines}\n}}\n".encode(), compresslevel=3, mtime=0)


def read_summary(path: Path) -> CohortSummary:
    content = _content(path)
    if lack := content.get("not_poolable"):
        raise InputError(f"{path} has nothing to pool, as {lack}; leave that cohort out")
    try:
        about = _About.model_validate(content).model_dump()
        return CohortSummary(_effects(content, len(about["exposures"])), about)
    except ValidationError as error:
        cause = f"its field {'.'.join(map(str, error.errors()[0]['loc']))} is missing or wrong"
    except (KeyError, TypeError, ValueError, AttributeError, np.linalg.LinAlgError):
        cause = "its effects and correlations do not fit together"
    raise InputError(f"{path} is damaged: {cause}; ask the cohort for the file as teamiv wrote it")


def _content(path: Path) -> dict[str, Any]:
    """A custodian may have unpacked the file to read it, so plain text will do too."""
    with reading(path):
        data = path.read_bytes()
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                data = packed.read(_MOST_BYTES)
        try:
            content = from_json(data)  # several times faster on numbers
        except ValueError:
            content = json.loads(data)  # which takes the encodings that editors save, too
    except (OSError, EOFError, zlib.error, ValueError, RecursionError):
        raise InputError(
            f"{path} is damaged or cut short, or is no summary file; copy it again"
        ) from None
    if not isinstance(content, dict) or content.get("format") != KIND:
        raise InputError(f"{path} is no cohort summary; name the summary.json.gz of an analysis")
    if (version := content.get("format_version")) != VERSION:
        raise InputError(
            f"{path} is in summary format {version}, and this teamiv reads format {VERSION}; "
            "upgrade it"
        )
    return content


def _of_effects(effects: SharedEffects) -> dict[str, Any]:
    # Tight linkage needs more decimals, or the matrices could no longer be inverted.
    least = max(np.linalg.eigvalsh(effects.correlation)[0], 1e-12)
    decimals = max(_DECIMALS, 4 - math.floor(math.log10(least)))

    def rows(matrix: Matrix, lower: bool) -> list[list[float]]:
        rounded = np.round(matrix, decimals) + 0.0
        return [row[: j + 1 if lower else None].tolist() for j, row in enumerate(rounded)]

    variants = [
        {"id": v.id, "chromosome": v.chromosome, "position": v.position}
        | {"effect_allele": v.effect_allele, "other_allele": v.other_allele}
        | {"frequency": _number(v.eaf), "dosage_sd": _number(effects.dosage_sd[j])}
        | {"beta": _numbers(effects.effects[j]), "se": _numbers(effects.se[j])}
        | dict(zip(_GWAS, map(_numbers, effects.gwas[:, j]), strict=True))
        for j, v in enumerate(effects.variants)
    ]
    return {
        "residual_sd": _numbers(effects.residual_sd),
        "confounding": _numbers(effects.confounding),
        "outcome_inflation": _number(effects.inflation),
        "variants": variants,
        "correlation": rows(effects.correlation, lower=True),
        "error_correlation": {
            key: rows(block, lower=len(set(key.split(","))) == 1)
            if np.ndim(block)
            else _number(block)
            for key, block in effects.errors.items()
        },
    }


def _effects(content: dict[str, Any], k: int) -> SharedEffects:
    rows = [_Variant.model_validate(row) for row in content["variants"]]
    L = len(rows)
    errors = {}
    for key in (f"{a},{b}" for a in range(k + 1) for b in range(a, k + 1)):
        block = content["error_correlation"][key]
        errors[key] = _matrix(block, L) if isinstance(block, list) else float(block)
    effects = SharedEffects(
        [
            IndexVariant(
                j,
                v.id,
                v.chromosome,
                v.position,
                v.effect_allele,
                v.other_allele,
                math.nan if v.frequency is None else v.frequency,
            )
            for j, v in enumerate(rows, 1)
        ],
        np.array([row.dosage_sd for row in rows]),
        np.array(content["residual_sd"], float).reshape(k + 1),
        np.array([row.beta for row in rows]).reshape(L, k + 1),
        np.array(content["confounding"], float).reshape(k),
        np.array([row.se for row in rows]).reshape(L, k + 1),
        _matrix(content["correlation"], L),
        errors,
        float(content["outcome_inflation"]),
        np.array([[getattr(row, key) for row in rows] for key in _GWAS], float).reshape(3, L, k),
    )
    np.linalg.cholesky(effects.correlation)
    is_bounded = all((np.abs(block) <= 1.001).all() for block in errors.values())
    if not (
        L
        and is_bounded
        and 1 <= effects.inflation < math.inf
        and (effects.se > 0).all()
        and (effects.residual_sd > 0).all()
        and np.isfinite(effects.confounding).all()
    ):
        raise ValueError("impossible values")
    return effects


def _matrix(rows: list[list[float]], size: int) -> Matrix:
    """From whole rows, or from those of the lower triangle."""
    if len(rows) != size:
        raise ValueError("wrong size")
    if len(rows[0]) == size:
        matrix = np.array(rows, float).reshape(size, size)
    else:
        matrix = np.zeros((size, size))
        for j, row in enumerate(rows):
            matrix[j, : j + 1] = np.fromiter(row, float).reshape(j + 1)
        matrix += np.tril(matrix, -1).T
    if not (np.abs(matrix) <= 1.001).all():
        raise ValueError("no correlation")
    return matrix


def _number(value: float) -> float | None:
    return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None


def _numbers(values: Matrix) -> list[float | None]:
    return list(map(_number, values))


def _text(value: Any, depth: int = 1) -> Iterator[str]:
    """JSON with a line for each variant, warning and row of a matrix."""
    pad = "\n" + " " * (depth + 1)
    if (
        isinstance(value, dict)
        and any(isinstance(item, list) for item in value.values())
        and depth == 1
    ):
        items = (f"{json.dumps(key)}: {''.join(_text(item, 2))}" for key, item in value.items())
        yield f"{{{pad}{f',{pad}'.join(items)}{pad[:-1]}}}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        items = (json.dumps(item, ensure_ascii=False) for item in value)
        yield f"[{pad}{f',{pad}'.join(items)}{pad[:-1]}]"
    else:
        yield json.dumps(value, ensure_ascii=False)
