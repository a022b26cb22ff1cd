"""The config that a Snakemake run means: from the command line, a host Snakefile, or the demo.

Snakemake reads 007 as 7 and No as false, so the text is fetched again wherever it can be found.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from teamiv.config import Config, load_config
from teamiv.config.load import merge, read_overrides, read_text_values, validate
from teamiv.errors import InputError
from teamiv.layout import bundled

CONFIG_KEY = "teamiv_config"
"""How `teamiv run` names the config file, URL-quoted, to spare it Snakemake's stricter reader."""
SECTION = "teamiv"
"""Where a host's config keeps teamiv's keys, if it has others of its own."""


class Request(NamedTuple):
    config: Config
    overwrite: bool


def read_request(workflow: Any, given: Mapping[str, Any]) -> Request:
    """`given` is the `config` that the Snakefile sees."""
    overrides = read_overrides(workflow.config_settings.config_args or ())
    overwrite = str(overrides.pop("overwrite", "")).lower() in ("true", "yes", "on", "1")
    if not _is_hosted(workflow):
        named = [Path(unquote(overrides.pop(CONFIG_KEY)))] if CONFIG_KEY in overrides else []
        named += map(Path, workflow.overwrite_configfiles or ())
        return Request(load_config(named or [bundled("config/config.yaml")], overrides), overwrite)

    given = {key: value for key, value in given.items() if key != "overwrite"}
    section = given.get(SECTION, given)
    if not section or not isinstance(section, Mapping):
        raise InputError(
            "this Snakefile gives teamiv no config; put `configfile:` above the `include`, or "
            "give the `module` a `config:` line"
        )
    source = ", ".join(map(str, dict.fromkeys(workflow.configfiles))) or "the Snakefile's config"
    config = validate(_as_typed(section, workflow, overrides), source)
    page = f"{config.output}/report.html"
    if workflow.modifier.path_modifier.replace_prefix(page, "output") != page:
        raise InputError("teamiv's module takes no `prefix`; set `output` in its config instead")
    return Request(config, overwrite)


def _is_hosted(workflow: Any) -> bool:
    """Whether a Snakefile other than teamiv's brought the workflow in or gave it a config."""
    ours = {bundled(name).resolve() for name in ("Snakefile", "workflow/Snakefile")}
    main = Path(workflow.main_snakefile).resolve()
    # Another clone's entry point, with the package installed apart from it, is teamiv's own too.
    shipped = main in ours or main.read_bytes() in {p.read_bytes() for p in ours if p.exists()}
    directives = len(workflow.configfiles) > len(workflow.overwrite_configfiles or ())
    return not shipped or directives or workflow.modifier.base_snakefile is not None


def _as_typed(section: Mapping[str, Any], workflow: Any, overrides: Mapping[str, Any]) -> Any:
    """`own`, with the text of the files for each value that the Snakefile has not changed."""
    from snakemake.common.configfile import load_configfile

    parsed: dict[str, Any] = {}
    typed: dict[str, Any] = {}
    on_command_line = list(workflow.overwrite_configfiles or ())
    for path in [*workflow.configfiles[len(on_command_line) :], *on_command_line]:
        parsed = _update(parsed, load_configfile(path))
        typed = merge(typed, read_text_values(Path(path)))
    parsed, typed = _update(parsed, workflow.config_settings.config), merge(typed, overrides)
    # The module may have been given any part of the host's config.
    parts = list(_parts(parsed, typed))
    same = max(parts, key=lambda part: sum(part[0].get(key) == section[key] for key in section))
    return _restored(section, *same)


def _update(base: Mapping[Any, Any], update: Mapping[Any, Any]) -> dict[Any, Any]:
    merged = dict(base)
    for key, value in update.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _update(merged[key], value) if both else value
    return merged


def _parts(parsed: Any, typed: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(parsed, Mapping) and isinstance(typed, Mapping):
        yield parsed, typed
        for key, value in parsed.items():
            yield from _parts(value, typed.get(str(key)))


def _restored(value: Any, parsed: Any, typed: Any) -> Any:
    if typed is not None and value == parsed:
        return typed
    if not isinstance(value, Mapping):
        return str(value) if isinstance(value, Path) else value
    parsed, typed = (part if isinstance(part, Mapping) else {} for part in (parsed, typed))
    return {
        str(key): _restored(item, parsed.get(key), typed.get(str(key)))
        for key, item in value.items()
    }
