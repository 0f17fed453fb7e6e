"""What the transform does before it meets a Data."""

import pickle
import subprocess
import sys

import networkx as nx
import pytest

from sparsify.transforms import Sparsify


def test_no_import_needs_torch():
    program = (
        "import sys, sparsify; assert 'sparsify.transforms' not in sys.modules; "
        "sparsify.transforms.Sparsify(); "
        "assert not {'torch', 'torch_geometric', 'igraph'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("keep", [0, 1.5, "0.1", None, True])
def test_keep_is_checked_at_once(keep):
    with pytest.raises(ValueError, match="keep must be a number that is above 0 and at most 1"):
        Sparsify(keep=keep)


def test_other_graphs_are_sent_elsewhere():
    with pytest.raises(TypeError, match=r"not Graph; .*use sparsify\.sparsify"):
        Sparsify()(nx.path_graph(3))


def test_the_repr_has_the_options():
    transform = pickle.loads(pickle.dumps(Sparsify(weight=None)))
    assert repr(transform) == "Sparsify(keep=0.1, weight=None)"
