"""Spell out patterns of outcomes, and add the analyses that `in_detail` asks for.

The Snakefile imports this, so it loads numpy and pandas only to match a pattern.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

from teamiv.config import Config
from teamiv.config.cohort import SampleSettings
from teamiv.config.load import validate
from teamiv.config.outcomes import OutcomeModel, may_be_pattern, model_keys
from teamiv.errors import InputError
from teamiv.io.notes import counted, some
from teamiv.io.text import caseless, did_you_mean
from teamiv.layout import STUDIES

_SOURCE = "with its outcomes spelled out, the config"


def spelled_out(config: Config) -> Config:
    """The config with lists in place of patterns, and with each analysis that it implies."""
    pending = {name: entry for name, entry in config.cohort_analyses.items() if entry.may_be_many}
    if not pending:
        return config
    keys, notes = config.model_dump(exclude_unset=True), {}
    for name, analysis in pending.items():
        entry = keys["analyses"][name]
        if any(map(may_be_pattern, analysis.outcomes)):
            entry["outcome"], notes[name] = _matched(config, name)
        if isinstance(entry["outcome"], list):
            _refuse_repeats(name, entry["outcome"])
            keys["analyses"] |= _in_detail(config, name, entry, keys["analyses"])
    result = validate(keys, _SOURCE)
    for name in pending:
        try:
            result.require_models(name)
            if not result.cohort_analyses[name].is_phenome:
                result.cohort_analyses[name].require_keys_of_one()
        except ValueError as error:
            raise InputError(str(error)) from None
    result.matches.update(notes)
    return result


def _matched(config: Config, name: str) -> tuple[str | list[str], list[str]]:
    """The outcomes in the order of the config and the files, and what each pattern did."""
    analysis = config.cohort_analyses[name]
    columns, taken = _columns(config, name)
    present = set(map(caseless, columns))
    if not analysis.is_phenome and caseless(analysis.outcome) in present:
        return analysis.outcome, []
    given = [n for n in analysis.outcomes if caseless(n) in present or not may_be_pattern(n)]
    outcomes, notes, seen = [], [], set(map(caseless, given))
    for entry in analysis.outcomes:
        if entry in given:
            outcomes.append(entry)
            continue
        matching = _like(entry, columns)
        roles = {c: taken[caseless(c)] for c in matching if caseless(c) in taken}
        left = [f"{column} ({role})" for column, role in roles.items() if column not in given]
        if not (free := [column for column in matching if column not in roles]):
            hint = f" but {some(left)}" if left else did_you_mean(entry, columns)
            raise InputError(
                f"no column matches {entry!r}{hint}; correct `outcome` of the analysis {name}"
            )
        outcomes += [column for column in free if caseless(column) not in seen]
        seen.update(map(caseless, free))
        notes.append(
            f"The pattern {entry} gave {counted(len(free), 'outcome')}"
            + (f", and left out {', '.join(left)}" if left else "")
            + "."
        )
    return outcomes, notes


def _columns(config: Config, name: str) -> tuple[list[str], dict[str, str]]:
    """The stored and the derived, and the role of each that a pattern must not take."""
    from teamiv.cohort.files import phenotype_inputs
    from teamiv.cohort.variables.reading import open_phenotypes
    from teamiv.cohort.variables.roles import roles
    from teamiv.io.ids import ID_NAMES, id_columns
    from teamiv.io.notes import gathering_notes
    from teamiv.io.tables.base import ROW_NAMES
    from teamiv.io.tables.header import fold

    if config.uses_demo:
        raise InputError(f"the demo's files are not built yet, so list the outcomes of {name}")
    # The outcome's model is checked once the outcomes are known.
    settings = config.slice(SampleSettings, name, **dict.fromkeys(OutcomeModel.model_fields))
    analysis = config.cohort_analyses[name]
    columns: dict[str, str] = {}
    ids = [ROW_NAMES, *settings.id_column]
    with gathering_notes(log=False):
        for path in phenotype_inputs(settings)["phenotypes"]:
            table = open_phenotypes(path, settings, analysis.outcomes)
            ids += [table.names[at] for at in id_columns(table, settings.id_column)]
            for column in filter(None, table.names):
                columns.setdefault(caseless(column), column)
    for variable in (key for key, entry in config.variables.items() if entry.is_defined):
        columns.setdefault(caseless(variable), variable)
    ids += [column for column in columns.values() if fold(column) in (*ID_NAMES, "sid")]
    undescribed = settings.model_copy(update={"describe": []})
    taken = {
        column: role
        for model in (*config.variables.values(), analysis)
        for role in ("time", "entry")
        if (column := getattr(model, role))
    }
    taken |= roles(undescribed, columns.values()).columns | dict.fromkeys(ids, "ID")
    return list(columns.values()), {caseless(column): role for column, role in taken.items()}


def _like(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if fnmatchcase(caseless(name), caseless(pattern))]


def _refuse_repeats(name: str, outcomes: list[str]) -> None:
    uses = Counter(map(caseless, outcomes))
    if repeated := [outcome for outcome in outcomes if uses[caseless(outcome)] > 1]:
        raise InputError(f"`outcome` of {name} names one column as {some(repeated)}; list it once")


def _in_detail(
    config: Config, name: str, keys: dict[str, Any], others: Iterable[str]
) -> dict[str, dict[str, Any]]:
    """The keys of the analysis without the requests, and of one for each outcome that they name."""
    analysis, outcomes = config.cohort_analyses[name], keys["outcome"]
    asked = [study for study in analysis.studies if study in analysis.model_fields_set]
    chosen = outcomes if asked or analysis.in_detail else []
    if isinstance(analysis.in_detail, list) and analysis.in_detail:
        chosen = []
        for entry in analysis.in_detail:
            exact = [outcome for outcome in outcomes if caseless(outcome) == caseless(entry)]
            if not (matching := exact or _like(entry, outcomes)):
                raise InputError(
                    f"`in_detail` of {name} has {entry!r}, which is none of its outcomes"
                    f"{did_you_mean(entry, outcomes)}; correct it"
                )
            chosen += matching
    whole = keys | dict.fromkeys(STUDIES) | {"in_detail": False}
    alone = whole | {"outcomes_per_job": None} | {study: keys[study] for study in asked}
    added = {
        _folder(name, outcome): alone
        | model_keys(outcome, dict(config.variable(outcome)), keys)
        | {"outcome": outcome}
        for outcome in chosen
    }
    if taken := sorted(added.keys() & set(others)):
        raise InputError(f"`in_detail` of {name} needs the name {taken[0]}; rename that analysis")
    return {name: whole} | added


def _folder(name: str, outcome: str) -> str:
    whole = f"{name}.{outcome}"
    safe = re.sub(r"[^\w.-]", "_", whole)[:90]
    return safe if safe == whole else f"{safe}-{hashlib.sha256(whole.encode()).hexdigest()[:6]}"
