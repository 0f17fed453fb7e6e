"""Keeping the threads of BLAS out of the way of scikit-learn's.

After each call, NumPy's and SciPy's BLAS each leave their threads spinning for a tenth of a second.
A search for neighbours or k-means that starts in that time fights them for the cores, and a small
fit takes several times as long. Our products are of thin matrices, which gain little from threads.
"""

from collections.abc import Callable
from functools import cache, wraps

from threadpoolctl import ThreadpoolController

from .._runtime.floating_point import Answer, Arguments


def single_threaded_blas(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    @wraps(function)
    def limited(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited


@cache
def _controller() -> ThreadpoolController:
    """Return one controller for all calls, since making it takes longer than a small fit."""
    return ThreadpoolController()
