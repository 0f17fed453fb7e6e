import pytest

from sparsify._unformed.kernel import tree_products


@pytest.fixture
def small_boxes(monkeypatch):
    """Products then expand and drop boxes even among a few hundred points."""
    monkeypatch.setattr(tree_products, "_PAIRWISE_POINTS", 16)
    monkeypatch.setattr(tree_products, "_cost_of_a_point", lambda counts: 0.5 + 0.02 * counts)
    monkeypatch.setattr(tree_products, "_PAIR_IN_A_TILE", -1)
