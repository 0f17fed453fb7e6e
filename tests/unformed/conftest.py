import pytest

from sparsify._unformed.kernel import tree_products


@pytest.fixture
def small_boxes(monkeypatch):
    """Products then expand and drop boxes even among a few hundred points."""
    for name, value in {
        "_PAIRWISE_POINTS": 16,
        "_PAIRS_PER_POINT": 0.5,
        "_PAIRS_PER_MONOMIAL": 0.02,
        "_PAIR_IN_A_TILE": -1,
    }.items():
        monkeypatch.setattr(tree_products, name, value)
