"""Compile with numba on first use, safely when many processes start at once."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorize; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,  # it is never called, and takes long to compile
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_LOCK_SECONDS = 300
_compiling = threading.Lock()
_helper_files: set[Path] = set()


def helper(function: _F, **options: Any) -> _F:
    """A compiled function that only kernels call."""
    _helper_files.add(Path(function.__code__.co_filename))
    return cast(_F, numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function))


def inlined(function: _F) -> _F:
    """A helper for inner loops. It is compiled into its caller, and cannot allocate arrays."""
    return helper(function, forceinline=True, _nrt=False)


def spliced(function: _F) -> _F:
    """A helper that numba itself inlines, for arguments that a call would pass through memory."""
    _helper_files.add(Path(function.__code__.co_filename))
    return cast(_F, numba.njit(inline="always")(function))


def kernel(arguments: str) -> Callable[[_F], _F]:
    """A compiled function that Python calls, for the one list of numba types given."""

    def decorate(function: _F) -> _F:
        compiled = None

        def load() -> Any:
            nonlocal compiled
            with _compiling:
                compiled = compiled or _compile(function, f"({arguments},)")
            return compiled

        @wraps(function)
        def call(*args: Any) -> Any:
            return (compiled or load())(*args)

        return cast(_F, call)

    return decorate


def _compile(function: Callable[..., Any], signature: str) -> Any:
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        with ExitStack() as stack:
            # numba's cache index is not safe against writers on different processor models.
            # A marker file is no stand-in for a lock: a killed job would leave it for all others.
            with suppress(OSError):  # timed out, or a disk without locks
                lock = Path(dispatcher.stats.cache_path) / f"{function.__name__}.lock"
                stack.enter_context(FileLock(lock, timeout=_LOCK_SECONDS, fallback_to_soft=False))
            _drop_stale(Path(dispatcher.stats.cache_path), function)
            if not any(_indexes(Path(dispatcher.stats.cache_path), function)):
                _announce()
            dispatcher.compile(signature)
    except (RuntimeError, OSError):  # nowhere to keep a cache: compile for this process alone
        _announce()
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@cache
def _announce() -> None:
    logging.getLogger("teamiv").info(
        "teamiv is compiling its solvers for this machine. That takes about half a minute, once.",
        extra={"progress": 0.0},
    )


def _indexes(folder: Path, function: Callable[..., Any]) -> Iterator[Path]:
    return folder.glob(f"{Path(function.__code__.co_filename).stem}.{function.__name__}-*.nbi")


def _drop_stale(folder: Path, function: Callable[..., Any]) -> None:
    """numba notices a change in the kernel's own file, but not in those of its helpers."""
    changed = max((file.stat().st_mtime for file in _helper_files), default=0)
    for index in _indexes(folder, function):
        if index.stat().st_mtime < changed <= time.time():
            index.unlink(missing_ok=True)
