"""Spectral sparsification of graphs, to a measured error."""

import ast as _ast
from importlib import import_module as _import_module
from pkgutil import get_data as _get_data

__version__ = "0.3.0"

# Each name in the stub is imported on first use, so that neither `import sparsify` nor
# `sparsify --help` waits for Numba and SciPy.
# `lazy_loader.attach_stub` does the same, but would be a sixth core dependency.
_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_get_data(__name__, "__init__.pyi")).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] is None:  # A public package.
        return _import_module(f".{name}", __name__)
    globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
