"""Pass teamiv's dataclasses between jobs as .npz files, without pickles."""

import json
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from teamiv.io.genotypes.two_bits import packed, unpacked
from teamiv.jobs.store import atomic

# No column can have these names, since text with a zero byte is refused.
_CLASS, _ARRAY, _PEOPLE = "\0class", "\0array", "\0people"


def save(path: Path, content: Any) -> None:
    """Dataclasses, arrays, and what JSON holds. Tuples come back as lists.

    A matrix of hard calls takes two bits for each.
    """
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if is_dataclass(value):
            values = {field.name: getattr(value, field.name) for field in fields(value)}
            return {_CLASS: [type(value).__module__, type(value).__name__], **values}
        key = f"array{len(arrays)}"
        if (bits := packed(value)) is not None:
            arrays[key] = bits
            return {_ARRAY: key, _PEOPLE: value.shape[1]}
        arrays[key] = value
        return {_ARRAY: key}

    outline = json.dumps(content, default=encode).encode()
    with atomic(path) as scratch:
        np.savez(scratch, outline=np.frombuffer(outline, np.uint8), **arrays)


def load(path: Path) -> Any:
    with np.load(path) as stored:

        def decode(value: dict[str, Any]) -> Any:
            if _CLASS in value:
                return _dataclass(path, *value.pop(_CLASS))(**value)
            if _PEOPLE in value:
                return unpacked(stored[value[_ARRAY]], value[_PEOPLE])
            return stored[value[_ARRAY]] if _ARRAY in value else value

        return json.loads(stored["outline"].tobytes(), object_hook=decode)


def _dataclass(path: Path, module: str, name: str) -> Any:
    kind = getattr(import_module(module), name) if module.startswith("teamiv.") else None
    if not is_dataclass(kind):
        raise ValueError(f"{path} names {module}.{name}, which teamiv never stores")
    return kind
