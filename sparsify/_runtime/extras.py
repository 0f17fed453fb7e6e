"""Optional dependencies."""

from importlib import import_module
from typing import Any

_DISTRIBUTIONS = {"sklearn": "scikit-learn", "dask": '"dask[dataframe,distributed]"'}


def need(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        package = _DISTRIBUTIONS.get(package, package)
        raise ImportError(
            f'this needs {package}; run `pip install {package}`, or `pip install ".[{extra}]"` '
            "in the checkout"
        ) from error
