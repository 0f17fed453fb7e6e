"""Pictures, with matplotlib. Each is drawn on `ax`, or on a new figure, and returns the axes."""

from ._charts import rounds, spectra
from ._curves import error_curve
from ._drawings import before_after, currents, leverage

__all__ = ["before_after", "currents", "error_curve", "leverage", "rounds", "spectra"]
