"""Pictures, with matplotlib. Each is drawn on `ax`, or on a new figure, and returns the axes."""

from ._charts import error_curve, rounds, spectra
from ._drawings import before_after, leverage

__all__ = ["before_after", "error_curve", "leverage", "rounds", "spectra"]
