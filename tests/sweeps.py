"""Sweeps over two parameters, of which the default run takes a part."""

from itertools import product

from .families import IS_FULL


def in_turn(inputs, options, one_in):
    """Pair each input with one option in so many, or with all of them under SPARSIFY_FULL.

    The options take turns, so every input and every option keeps a case.
    """
    assert one_in <= min(len(inputs), len(options))
    return [
        (given, option)
        for (row, given), (column, option) in product(enumerate(inputs), enumerate(options))
        if IS_FULL or (row + column) % one_in == 0
    ]
