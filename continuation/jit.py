"""The one way that kernels are compiled.

numba keeps them beside the source, or in the user's cache folder if the installation is read-only.
"""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles afresh
        _digest(function.__code__.co_filename)  # of the file as imported, should it change later
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:
            compiled._cache = _temporary_cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, but no fault of the disk stops a run, and no stale callee is used."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        # numba watches only the kernel's own file, though it compiles its callees into it.
        key: tuple[Any, ...] = super()._index_key(signature, codegen)
        others = _sources(self._py_func, set()) - {self._py_func.__code__.co_filename}
        return (*key, *sorted(map(_digest, others)))


def _sources(function: Any, seen: set[Any]) -> set[str]:
    """The files of a kernel, of those that it calls, and of our modules that they name."""
    seen.add(function)
    files, names = {function.__code__.co_filename}, function.__code__.co_names
    used = [function.__globals__.get(name) for name in names]
    for module in [each for each in used if isinstance(each, ModuleType)]:
        if module.__name__.startswith("continuation.") and module.__file__:
            files.add(module.__file__)
            used += map(vars(module).get, names)
    for callee in filter(is_jitted, used):
        if callee.py_func not in seen:
            files |= _sources(callee.py_func, seen)
    return files


@cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _temporary_cache(function: Any) -> _Cache:
    """For a user with no writable home. A cache is code, so nobody else may write to the folder."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a folder for each user
    folder = Path(tempfile.gettempdir()) / f"continuation-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid, status.st_mode & ~0o7000) != (
        user,
        stat.S_IFDIR | 0o700,
    ):
        raise PermissionError(folder)
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _Cache(function)
    finally:
        numba.config.CACHE_DIR = chosen
