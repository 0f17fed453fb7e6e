"""Compiled loops on disk.

Numba's own index takes code for fresh while the loop's own file is unchanged, although the
loops that it calls are compiled into it. It also runs whatever a damaged file holds.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class LoopCache(FunctionCache):
    """Raises RuntimeError if Numba finds no folder that can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function))
        # Numba's stamp still serves where the sources are no files, as in a zip archive.
        stamp = _sources_digest(source.parent), self._impl.locator.get_source_stamp()
        name = f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}"
        if not hasattr(self, "_cache_file"):  # Numba's own index would then be in use.
            raise RuntimeError("this version of Numba keeps its cache in another way")
        self._cache_file = _CheckedFiles(Path(self.cache_path), name, (stamp, numba.__version__))

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):  # Whatever is wrong with the cache, compiling cures it.
            return super().load_overload(*arguments, **options)

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments, **options)


class _CheckedFiles:
    """A file for each signature, with a checksum that also covers the sources it came from."""

    def __init__(self, folder: Path, name: str, stamp: object) -> None:
        self._folder, self._name, self._stamp = folder, name, repr(stamp).encode()

    def load(self, key: tuple[Any, ...]) -> Any:
        checksum, _, contents = self._path(key).read_bytes().partition(b"\n")
        if checksum != _digest(self._stamp + contents):
            return None
        stored_key, compiled = pickle.loads(contents)
        return compiled if stored_key == key else None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        contents, draft = dumps((key, compiled)), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_digest(self._stamp + contents) + b"\n" + contents)
            os.replace(draft, self._path(key))  # Another process sees all of it or none.
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple[Any, ...]) -> Path:
        """By the signature and the processor alone, so that new code replaces the old."""
        return self._folder / f"{self._name}.{_digest(repr(key[:2]).encode()).decode()[:16]}.nbc"


@cache
def _sources_digest(folder: Path) -> list[bytes]:
    """Digest every module that code in this folder may call: its own, and the shared loops."""
    runtime = Path(__file__).parent
    folders = {folder, runtime / "loops", runtime.parent / "_graph" / "loops"}
    paths = [path for each in folders for path in each.glob("[!.]*.py")]
    paths += runtime.glob("jit*.py")
    paths += runtime.glob("lanes.py")
    paths += runtime.glob("prefetch.py")
    return [_digest(path.read_bytes()) for path in sorted(paths)]


def _digest(contents: bytes) -> bytes:
    return hashlib.sha256(contents).hexdigest().encode()
