"""The similarity graph of scikit-learn's handwritten digits."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform


def digits_graph() -> sparse.csr_array:
    """The complete graph on 1,797 images, weighted by a Gaussian kernel of their distance."""
    from sklearn.datasets import load_digits

    squared_distances = pdist(load_digits().data, "sqeuclidean")
    weights = np.exp(-squared_distances / (0.1 * np.median(squared_distances)))
    return sparse.csr_array(squareform(weights))
