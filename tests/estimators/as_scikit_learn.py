"""A pytest plug-in that puts our three classes in the place of scikit-learn's, in its own tests."""


def pytest_configure():
    from sklearn import cluster, manifold
    from sklearn.semi_supervised import _label_propagation

    from sparsify import estimators

    cluster.SpectralClustering = estimators.SpectralClustering
    manifold.SpectralEmbedding = estimators.SpectralEmbedding
    _label_propagation.LabelSpreading = estimators.LabelSpreading
