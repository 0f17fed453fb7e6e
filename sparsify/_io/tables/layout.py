"""The layout of an edge list: where its cells stand, and what its columns mean."""

from dataclasses import dataclass

from ..columns.edges import Columns, choose_columns, choose_unnamed_columns
from ..files.options import Options
from .headers import Start
from .lines import Sample
from .outline import Outline, find_outline


@dataclass(frozen=True, kw_only=True)
class Layout(Outline):
    """An outline, together with the columns of the ends and the weights."""

    columns: Columns

    @property
    def has_numeric_ends(self) -> bool:
        return self.is_numeric(self.columns.source) and self.is_numeric(self.columns.target)


def find_layout(sample: Sample, start: Start, options: Options) -> Layout:
    outline = find_outline(sample, start, options).of_pairs()
    if outline.header is not None:
        columns = choose_columns(outline, options.source, options.target, options.weight)
        return Layout(**vars(outline), columns=columns)
    if outline.width - outline.skipped < 2:
        raise ValueError(
            f"line {outline.first.number} has one field, {outline.first.text[:60]!r}, but an edge "
            "needs two; pass delimiter= or format= if the file is laid out otherwise"
        )
    positions = range(outline.skipped, outline.width)
    if is_konect(sample) and options.source is None and options.weight == "weight":
        positions = range(outline.skipped, min(outline.width, 3))  # A fourth column holds times.
    columns = choose_unnamed_columns(
        outline, positions, options.source, options.target, options.weight
    )
    return Layout(**vars(outline), columns=columns)


def is_konect(sample: Sample) -> bool:
    return konect_kind(sample) is not None


def konect_kind(sample: Sample) -> str | None:
    """Return the kind of graph that a KONECT file names in its first comment, if it is one."""
    remarks = sample.remarks_above(sample.head.lines[0])
    if not remarks or not remarks[0].startswith("%"):
        return None
    words = remarks[0][1:].split()
    if words and words[0] in ("sym", "asym", "bip"):
        return words[0]
    return None
