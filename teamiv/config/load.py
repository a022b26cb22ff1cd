"""Read config files into a `Config`, reporting every fault at once."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from teamiv.config.model import Config
from teamiv.errors import InputError
from teamiv.io.text import did_you_mean, quoted, read_lines

MAX_BYTES = 2**20
_MAX_VALUES = 200_000
_MAX_DEPTH = 20
_NULLS = ("", "~", "null", "Null", "NULL")


def load_config(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Merge the files in order, then the overrides, and check the result."""
    merged: dict[str, Any] = {}
    problems: list[str] = []
    for file in files:
        document = _Document(Path(file))
        try:
            merged = merge(merged, document.read())
        except InputError as error:
            raise InputError(*problems, *error.problems) from None
        problems += document.problems
    source = ", ".join(map(str, files)) or "config"
    return validate(merge(merged, overrides or {}), source, problems)


def validate(keys: Mapping[str, Any], source: str, problems: Sequence[str] = ()) -> Config:
    try:
        config = Config.model_validate(_without_blanks(dict(keys), Config))
    except ValidationError as error:
        problems = [*problems, *(f"{source}: {fault}" for fault in _explain(error))]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return config


def read_text_values(path: Path) -> dict[str, Any]:
    """A YAML file, unchecked, with every scalar as it was typed."""
    document = _Document(path)
    values = document.read()
    if document.problems:
        raise InputError(*document.problems)
    return values


def read_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value stays text unless it is a YAML list or mapping, or in quotes."""
    overrides: dict[str, Any] = {}
    for entry in entries:
        key, _, text = entry.partition("=")
        value: Any = text or None
        takes_keys = _model(kind := _child(Config, key)) or get_origin(kind) is dict
        if text.startswith(("[", "{", "'", '"')) or takes_keys:
            with suppress(yaml.YAMLError):  # as {demo}/cohort is no YAML
                value = yaml.load(text, Loader=yaml.BaseLoader)
        overrides = merge(overrides, {key: value})
    return overrides


class _Document:
    """One YAML file as dicts, lists and text.

    Scalars stay text, for the model to convert: YAML's own rules would read `No` as false and
    `007` as 7.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[str] = []
        self._values = 0

    def read(self) -> dict[str, Any]:
        try:
            root = yaml.compose(self._text(), Loader=yaml.BaseLoader)
        except yaml.YAMLError as error:
            raise InputError(self._syntax(error)) from None
        except RecursionError:
            raise InputError(f"{self.path} is nested too deeply to be a config") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError(
                f"{self.path} holds no `key: value` lines; `teamiv init` writes a starter config"
            )
        return self._build(root, 0)

    def _text(self) -> str:
        lines, size = [], 0
        for line in read_lines(self.path, compose=False):  # a path's accents must stay as they are
            size += len(line.encode()) + 1
            if size > MAX_BYTES:
                raise InputError(f"{self.path} is over the limit of 1 MB; is it the config?")
            # Text pasted from a web page often has no-break spaces, which YAML takes for letters.
            lines.append(re.sub(r"(?<!\w)\xa0", " ", line).rstrip(" \t\xa0"))
        return "\n".join(lines)

    def _syntax(self, error: yaml.YAMLError) -> str:
        mark = getattr(error, "problem_mark", None)
        where = f"{self.path}, line {mark.line + 1}" if mark else self.path
        cause = getattr(error, "problem", None) or "it holds a control character"
        fix = (
            "indent with spaces, not tabs"
            if "\\t" in cause
            else "check the indentation, and put 'single quotes' around text with : # { [ or \\"
        )
        return f"{where}: not valid YAML ({cause}); {fix}"

    def _build(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if self._values > _MAX_VALUES or depth > _MAX_DEPTH:
            raise InputError(
                f"{self.path} is too large or deep once its aliases are expanded; write it out"
            )
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, depth + 1) for item in node.value]
        return self._mapping(node, depth) if isinstance(node, yaml.MappingNode) else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, item in node.value:
            where = f"{self.path}, line {key.start_mark.line + 1}"
            value = self._build(item, depth + 1)
            if not isinstance(key, yaml.ScalarNode):
                self.problems.append(f"{where}: a key must be a plain name; put it in quotes")
            elif key.value == "<<" and not key.style:
                parents = value if isinstance(value, list) else [value]
                if all(isinstance(parent, dict) for parent in parents):
                    for parent in parents:
                        inherited |= {k: v for k, v in parent.items() if k not in inherited}
                else:
                    self.problems.append(f"{where}: `<<` needs an alias of `key: value` lines")
            elif key.value in own:
                self.problems.append(f"{where}: the key {quoted(key.value)} stands twice; keep one")
            else:
                blank = isinstance(item, yaml.ScalarNode) and not item.style and value in _NULLS
                own[key.value] = None if blank else value
        return inherited | own


def merge(base: Mapping[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in update.items():
        if isinstance(value, Mapping):
            below = merged.get(str(key))
            value = merge(below if isinstance(below, dict) else {}, value)
        merged[str(key)] = value
    return merged


def _model(kind: Any) -> type[BaseModel] | None:
    """The settings class that a type names, alone or as an option."""
    kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    options = () if get_origin(kind) is dict else (kind, *get_args(kind))
    classes = (o for o in options if isinstance(o, type) and not get_origin(o))
    return next((option for option in classes if issubclass(option, BaseModel)), None)


def _child(kind: Any, key: str | int) -> Any:
    """The type of the value under `key`, or None if there is no such key."""
    if isinstance(key, int) and get_origin(kind) is list:
        return get_args(kind)[0]
    if model := _model(kind):
        field = model.model_fields.get(str(key))
        return field and field.annotation
    return get_args(kind)[1] if get_origin(kind) is dict else None


def _without_blanks(value: Any, kind: Any) -> Any:
    """Let a key with no value take its default, unless None means something there."""
    if isinstance(value, list) and _model(kind):
        return [_without_blanks(item, _model(kind)) for item in value]
    if not isinstance(value, dict):
        return value
    cleaned = {}
    for key, item in value.items():
        child = _child(kind, key)
        if item is not None or child is None or type(None) in get_args(child):
            cleaned[key] = _without_blanks(item, child)
        elif get_origin(kind) is dict:
            cleaned[key] = {} if _model(child) else None
    return cleaned


def _explain(error: ValidationError) -> Iterator[str]:
    for fault in error.errors():
        path = [part for part in fault["loc"] if part != "[key]"]
        where = ".".join(map(str, path))
        given = fault["input"]
        if fault["type"] == "extra_forbidden":
            yield f"unknown key `{where}`{_hint(path)}"
        elif fault["type"] == "missing":
            yield f"`{where}` is missing; add it"
        elif fault["type"] == "value_error":
            cause = fault["msg"].removeprefix("Value error, ")
            yield f"`{where}`: {cause}" if where else cause
        elif fault["type"] in ("model_type", "dict_type"):
            yield f"`{where}` must hold indented `key: value` lines"
        elif isinstance(given, dict | list):
            yield f"`{where}` must be a single value; put text with : {{ or [ in quotes"
        else:
            cause = fault["msg"].removeprefix("Input ").split(", unable")[0]
            choices = str(fault.get("ctx", {}).get("expected", "")).split("'")[1::2]
            shown = "empty" if given is None else quoted(str(given))
            hint = did_you_mean(str(given), choices)
            yield f"`{where}` is {shown}{hint}: {cause[0].lower()}{cause[1:]}"


def _hint(path: list[str | int]) -> str:
    kind: Any = Config
    kind_above = None  # of the entry that holds a list, if the key stands in one of its items
    for key, following in pairwise(path):
        kind_above = kind if isinstance(following, int) else kind_above
        kind = _child(kind, key)
    name = str(path[-1])
    analysis = _child(_child(Config, "analyses"), "")
    if _child(kind_above, name):
        return "; it is indented too far"
    if _child(Config, name):
        return "; it belongs at the top level, not indented"
    if _child(analysis, name):
        return "; it belongs directly under an analysis"
    keys = (_model(kind) or Config).model_fields
    return did_you_mean(name, keys) or f"; the keys here are {', '.join(keys)}"
