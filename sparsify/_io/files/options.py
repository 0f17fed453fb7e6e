"""What a reader is told, and what it refuses."""

import re
from typing import NamedTuple

from ..._runtime.options import check_choice
from ..columns.edges import Choice

MAX_UNLINKED_NODES = 1_000_000


class Options(NamedTuple):
    """The options of `read_graph`, which describes each of them."""

    source: Choice = None
    target: Choice = None
    weight: Choice = "weight"
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    comments: str | None = None
    encoding: str | None = None
    variable: str | None = None
    symmetrize: str | None = None
    invert_weight: bool = False
    directed: bool = False
    signed: bool = False


def check_options(options: Options) -> None:
    if options.decimal is not None:
        check_choice("decimal", options.decimal, (".", ","))
    delimiter = options.delimiter
    if delimiter is not None and not re.fullmatch(r'[^"\r\n]|[^\w\s"\\]+', str(delimiter)):
        raise ValueError(
            f'delimiter must be one character, or a run of signs such as "::", not {delimiter!r}'
        )


def check_claim(nodes: int, entries: int, room: int) -> None:
    """Refuse a header's sizes if they cannot be true, before anything is allocated.

    `room` is the largest number of entries that the data could hold.
    """
    if not 0 <= entries <= room:
        raise ValueError(
            f"the header claims {entries:,} entries, but the limit for a file of this size is "
            f"{room:,}; it is cut short or its header is wrong"
        )
    if not 0 <= nodes <= 2 * entries + MAX_UNLINKED_NODES:
        raise ValueError(
            f"the header claims {nodes:,} nodes for {entries:,} entries, over the limit of "
            f"{MAX_UNLINKED_NODES:,} nodes without an edge; correct it, or use an edge list"
        )
