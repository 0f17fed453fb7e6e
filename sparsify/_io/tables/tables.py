"""What reading a table gives, and the ways in which one might be read."""

from collections.abc import Callable, Hashable, Sequence
from enum import IntEnum
from typing import NamedTuple

from ..._runtime.types import Floats
from ..listings import Listing


class Table(NamedTuple):
    """The edges that a table lists, and what else is known of it."""

    listing: Listing
    # This returns the file again, given a weight for each row of the listing. NaN drops the row.
    rewrite: Callable[[Floats], bytes] | None = None
    unused: Sequence[str] = ()  # The columns that are neither ends nor weights.
    doubts: Sequence[str] = ()  # The warnings to give if this reading is the one taken.
    is_dense: bool = False
    used: Sequence[Hashable] = ()  # The columns of the two ends, and of any weights.
    has_weights: bool = True


class Fit(IntEnum):
    """How a reading stands against the plain one, which takes each row for an edge."""

    POSSIBLE = 1  # Offered if the plain one fails.
    LIKELY = 2  # Taken if the plain one fails; if that works too, the user must choose.
    CERTAIN = 3  # The file has marks that a list of edges would not have by chance.


class Reading(NamedTuple):
    """A way to read a table other than as a list of edges."""

    fit: Fit
    name: str  # What messages call it.
    option: str  # The argument that asks for it.
    read: Callable[[], Table]
