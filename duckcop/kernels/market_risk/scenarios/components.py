"""The leading principal components of a sample, by subspace iteration. The factors' order plays no part."""

import math

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import add_rows, cross_product, dot_rows, flat
from duckcop.kernels.numerics.eigen import symmetric_eigen
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.random import fill_normal, new_stream
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix

MOST_COMPONENTS = 16
ROUNDS = 8
REDUNDANT = 1e-10  # the share of a row's mean square that the rows before it leave unexplained


@kernel
def _orthonormal(rows: Matrix) -> Matrix:
    """Gram-Schmidt in place, to mean squares of 1. Rows that add nothing are dropped."""
    days, count = rows.shape[1], 0
    overlaps = np.empty(len(rows))
    for i in range(len(rows)):
        row = rows[i]
        before = dot(row, row)
        dot_rows(row, rows, overlaps[:count])
        add_rows(row, overlaps[:count], rows, -1.0 / days)
        left = dot(row, row)
        if left > REDUNDANT * before:
            scale = math.sqrt(days / left)
            for t in range(days):
                rows[count, t] = scale * row[t]
            count += 1
    return rows[:count]


@kernel
def loadings_on(scores: Matrix, sample: Matrix) -> Matrix:
    """A row for each score, with its mean product with each factor."""
    loadings = np.empty((len(scores), len(sample)))
    for j in range(len(scores)):
        dot_rows(scores[j], sample, loadings[j])
        for i in range(len(sample)):
            loadings[j, i] /= sample.shape[1]
    return loadings


@kernel
def product(weights: Matrix, rows: Matrix) -> Matrix:
    out = np.zeros((len(weights), rows.shape[1]))
    for j in range(len(weights)):
        add_rows(out[j], weights[j], rows, 1.0)
    return out


@kernel
def leading_scores(call: Call, sample: Matrix) -> Matrix:
    """Each component's daily values, uncorrelated and with a mean square of 1."""
    if len(sample) <= MOST_COMPONENTS:
        scores = _orthonormal(sample.copy())
    else:
        scores = np.empty((MOST_COMPONENTS, sample.shape[1]))
        fill_normal(new_stream(0, 0), flat(scores))
        for _ in range(ROUNDS):
            if not stopped(call):
                scores = _orthonormal(product(loadings_on(scores, sample), sample))
    shares = np.full(len(sample), 1.0 / len(sample))
    return product(symmetric_eigen(call, cross_product(loadings_on(scores, sample), shares))[1], scores)
