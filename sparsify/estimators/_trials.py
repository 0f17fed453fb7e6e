"""The sizes that the estimators share when they try something on a part of the data first."""

# So many points, or columns, stand for all of them in a quick trial. The choices of affinity that
# `python -m benchmarks --only estimators` lists should not change with twice as many.
MOST_TRIED = 128
# A shortcut is taken if the whole kernel changes its answer by at most this share of its size.
MOST_CHANGED = 0.1


def evenly_spaced(count: int) -> slice:
    """Pick at most `MOST_TRIED` of so many items, from all along their order."""
    return slice(None, None, count // MOST_TRIED + 1)
