"""Optional dependencies."""

from importlib import import_module
from typing import Any

# pip knows these packages by other names than Python does.
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "dask": '"dask[dataframe,distributed]"'}


def need(module: str, extra: str) -> Any:
    """Import an optional module, or say how to install it and which `extra` of ours has it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        package = _DISTRIBUTIONS.get(package, package)
        raise ImportError(
            f'this needs {package}; run `pip install {package}`, or `pip install ".[{extra}]"` '
            "in the checkout"
        ) from error
