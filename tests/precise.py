"""Laplacian eigenpairs in decimal arithmetic of many digits, by Jacobi rotations."""

from decimal import Decimal, localcontext
from itertools import combinations

import numpy as np


def eigenpairs(adjacency, masses=None):
    """All of L x = value M x with x'M x = 1, ascending. M holds `masses`, or the degrees."""
    n, orders = len(adjacency), np.ptp(np.log10(adjacency[adjacency > 0]))
    with localcontext(prec=int(1.5 * orders) + 50) as context:
        weights = np.array([[Decimal(weight) for weight in row] for row in adjacency.tolist()])
        degrees = weights.sum(axis=1)
        masses = degrees if masses is None else masses.tolist()
        roots = np.array([Decimal(mass).sqrt() for mass in masses])
        matrix = (np.diag(degrees) - weights) / roots / roots[:, None]
        vectors = np.diag([Decimal(1)] * n)
        negligible = matrix.max().scaleb(10 - context.prec)
        while np.abs(np.triu(matrix, 1)).max() > negligible:
            for p, q in combinations(range(n), 2):
                if abs(matrix[p, q]) > negligible:
                    ratio = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
                    tangent = 1 / (ratio + (ratio**2 + 1).sqrt().copy_sign(ratio))
                    cosine = 1 / (tangent**2 + 1).sqrt()
                    rotation = np.array([[1, tangent], [-tangent, 1]]) * cosine
                    for each in (matrix, matrix.T, vectors):
                        each[:, [p, q]] = each[:, [p, q]] @ rotation
        order = np.argsort(matrix.diagonal())
        values, vectors = matrix.diagonal()[order], (vectors / roots[:, None])[:, order]
        return values.astype(float), vectors.astype(float)
