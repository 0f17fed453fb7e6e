"""The spectral error between two graphs, as it is reported."""

import math
from dataclasses import dataclass

# Up to this condition number, one graph preconditions the other. To find it again, count the steps
# of `spectral_error` between a graph and ever smaller samples of it.
SHARED_PRECONDITIONER_CEILING = 20


@dataclass(frozen=True)
class SpectralError:
    """The best constants in ``lower * L_G <= L_H <= upper * L_G``, as quadratic forms.

    Parameters
    ----------
    lower : float
        The smallest value of ``x' L_H x / x' L_G x``. It is 0 if H splits a component of G.
    upper : float
        The largest value of that ratio. It is infinite if H joins two components of G.

    Attributes
    ----------
    is_estimate : bool
        True if the constants were measured against a random sample of G, under ``certify=False``.

    See Also
    --------
    sparsify.spectral_error : Measures the constants for two graphs.

    Examples
    --------
    >>> SpectralError(0.5, 1.25)
    SpectralError(epsilon=0.5, lower=0.5, upper=1.25, condition_number=2.5)
    """

    lower: float
    upper: float

    @property
    def is_estimate(self) -> bool:
        """Whether the constants were measured against a random sample of G, and not all of it."""
        return isinstance(self, EstimatedError)

    @property
    def epsilon(self) -> float:
        """The relative error, ``max(1 - lower, upper - 1)``."""
        return max(1 - self.lower, self.upper - 1)

    @property
    def condition_number(self) -> float:
        """The ratio ``upper / lower``, which is infinite if `lower` is 0."""
        return self.upper / self.lower if self.lower > 0 else math.inf

    def __repr__(self) -> str:
        suffix = ", is_estimate=True" if self.is_estimate else ""
        return (
            f"SpectralError(epsilon={self.epsilon:.4g}, lower={self.lower:.4g}, "
            f"upper={self.upper:.4g}, condition_number={self.condition_number:.4g}{suffix})"
        )


class EstimatedError(SpectralError):
    """An error that was measured against a random sample of the graph.

    It is a subclass because a new field would change what released programs get from
    `dataclasses.astuple`.
    """
