"""Eigenpairs of stiffness matrices and with masses, and by Lanczos, against dense solves."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from sparsify import laplacian_eigenpairs
from sparsify._eigen import eigenproblem, matrix_eigenproblem

from .. import meshes

R = np.random.default_rng


@pytest.fixture(params=["lanczos", "lobpcg"])
def method(request, monkeypatch):
    """Leave only one of the two iterations."""
    for module in eigenproblem, matrix_eigenproblem:
        if request.param == "lanczos":
            monkeypatch.delattr(module, "lowest_eigenpairs")
            monkeypatch.setattr("sparsify._eigen.lanczos.lobpcg_cost", lambda *_: np.inf)
        else:
            monkeypatch.setattr(module, "factored_inverse", lambda *_: None)


def assert_lowest(stiffness, mass, values, vectors):
    stiffness = stiffness.toarray()
    mass = np.eye(len(stiffness)) if mass is None else sparse.csr_array(mass).toarray()
    expected = linalg.eigvalsh(stiffness, mass)
    noise = 1e-12 * expected[-1]
    assert np.allclose(values, expected[: len(values)], rtol=1e-8, atol=noise)
    assert np.allclose(vectors.T @ mass @ vectors, np.eye(len(values)), atol=1e-9)
    residuals = (stiffness @ vectors - mass @ vectors * values) / mass.diagonal()[:, None] ** 0.5
    assert (np.linalg.norm(residuals, axis=0) <= 1e-6 * values + noise).all()
    assert (vectors.max(axis=0) >= -vectors.min(axis=0)).all()


@pytest.mark.parametrize("unit", [1, 1e-60])
@pytest.mark.parametrize("is_lumped", [False, True])
def test_a_mesh_with_its_mass(method, is_lumped, unit):
    mesh = meshes.crumpled_sheet(600)
    stiffness, mass = mesh.stiffness(), unit * mesh.mass()
    if is_lumped:
        mass = sparse.diags_array(mass.sum(axis=1))
    given_mass = mass.diagonal() if is_lumped else mass
    values, vectors = laplacian_eigenpairs(stiffness, 12, mass=given_mass, seed=0)
    assert values[0] == 0
    assert_lowest(stiffness, mass, values, vectors)


@pytest.mark.parametrize("name", ["two pieces", "tetrahedra", "boundary", "rotated elements"])
def test_matrices_without_a_mass(method, name):
    matrix = meshes.MATRICES[name]()
    assert_lowest(matrix, None, *laplacian_eigenpairs(matrix, 7, seed=0))


def test_all_multiple_values_of_a_sphere_are_found(method):
    mesh = meshes.sphere(3)
    values, vectors = laplacian_eigenpairs(mesh.stiffness(), 36, mass=mesh.mass(), seed=0)
    assert_lowest(mesh.stiffness(), mesh.mass(), values, vectors)
    degrees = np.repeat(np.arange(6), 2 * np.arange(6) + 1)
    assert np.allclose(values, degrees * (degrees + 1), rtol=0.06)


def spider(legs, length):
    graph = nx.Graph()
    for leg in range(legs):
        nx.add_path(graph, ["body", *((leg, at) for at in range(length))])
    return graph


@pytest.mark.parametrize(
    "graph",
    [spider(21, 30), nx.hypercube_graph(9), nx.star_graph(600), nx.path_graph(700)],
    ids=["twenty alike", "hypercube", "star", "path"],
)
def test_values_that_repeat_more_often_than_a_block_is_wide(method, graph):
    laplacian = nx.laplacian_matrix(graph).astype(float)
    assert_lowest(laplacian, None, *laplacian_eigenpairs(graph, 25, seed=0))


def test_a_normalized_laplacian_as_a_matrix_has_another_null_vector():
    graph = nx.random_geometric_graph(500, 0.1, seed=0)
    normalized = nx.normalized_laplacian_matrix(graph)
    assert_lowest(normalized, None, *laplacian_eigenpairs(normalized, 5, seed=0))


def test_a_matrix_is_normalized_by_its_diagonal(method):
    stiffness = meshes.crumpled_sheet(600).stiffness()
    scale = sparse.diags_array(stiffness.diagonal() ** -0.5)
    found = laplacian_eigenpairs(stiffness, 5, normalized=True, seed=0)
    assert_lowest(scale @ stiffness @ scale, None, *found)


def test_a_graphs_masses_are_matched_by_label():
    graph = nx.path_graph("abc")
    found = laplacian_eigenpairs(graph, mass=pd.Series({"c": 1.0, "a": 5.0, "b": 2.0}))
    assert_lowest(nx.laplacian_matrix(graph), np.diag([5.0, 2, 1]), *found)


@pytest.mark.parametrize("n", [100, 600])
def test_bad_input_is_told_so(method, n):
    mesh = meshes.crumpled_sheet(n)
    stiffness, mass = mesh.stiffness(), mesh.mass()
    for matrix, options, message in [
        (stiffness - 30 * mass, {"mass": mass}, "indefinite"),
        (-stiffness, {}, "negated"),
        (stiffness, {"mass": np.ones(3)}, "one entry for each"),
        (stiffness, {"mass": np.arange(mass.shape[0])}, "node 0 has the mass 0"),
        (stiffness, {"mass": sparse.triu(mass)}, "mass is not valid"),
        (stiffness, {"mass": mass - sparse.diags_array(0.8 * mass.diagonal())}, "mass is not pos"),
        (stiffness, {"mass": mass, "normalized": True}, "drop it"),
    ]:
        with pytest.raises(ValueError, match=message):
            laplacian_eigenpairs(matrix, 4, **options)


@settings(max_examples=25)
@given(st.integers(8, 60), st.integers(0, 2**32 - 1), st.integers(1, 4))
def test_small_meshes(n, seed, k):
    mesh = meshes.crumpled_sheet(n, seed)
    found = laplacian_eigenpairs(mesh.stiffness(), k, mass=mesh.mass())
    assert_lowest(mesh.stiffness(), mesh.mass(), *found)
