"""scikit-learn's spectral estimators, on the full kernel and in linear memory."""

from importlib import import_module
from typing import TYPE_CHECKING

from .._runtime.extras import need

if TYPE_CHECKING:
    from ._clustering import SpectralClustering
    from ._embedding import SpectralEmbedding
    from ._spreading import LabelSpreading

__all__ = ["LabelSpreading", "SpectralClustering", "SpectralEmbedding"]
_ESTIMATOR_HOMES = {
    "LabelSpreading": "._spreading",
    "SpectralClustering": "._clustering",
    "SpectralEmbedding": "._embedding",
}


def __getattr__(name: str) -> object:
    """Import an estimator on first use, so that the package imports without scikit-learn."""
    if name not in _ESTIMATOR_HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    need("sklearn", "scikit-learn")
    return getattr(import_module(_ESTIMATOR_HOMES[name], __name__), name)
