"""Compile with numba on first use, safely when many processes start at once."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorize; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_LOCK_SECONDS = 300
_compiling = threading.Lock()


def helper(function: _F) -> _F:
    """A compiled function that only kernels call.

    numba notices a change only in the kernel's own file, so keep a helper beside its kernel.
    """
    return cast(_F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: _F) -> _F:
    """A helper for inner loops. It is compiled into its caller, and cannot allocate arrays."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(_F, numba.njit(**options)(function))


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
            with suppress(OSError, NotImplementedError):  # timed out, or a disk without locks
                lock = Path(dispatcher.stats.cache_path) / f"{function.__name__}.lock"
                stack.enter_context(FileLock(lock, timeout=_LOCK_SECONDS))
            dispatcher.compile(signature)
    except (RuntimeError, OSError):  # nowhere to keep a cache: compile for this process alone
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
