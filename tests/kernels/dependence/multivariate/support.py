"""Matrices, samples and an independent density for the tests in many dimensions."""

import math

import numpy as np
import pyarrow as pa
from scipy import stats


def random_correlation(dimension, seed=0):
    loadings = np.random.default_rng(seed).normal(size=(dimension, 3))
    covariance = loadings @ loadings.T + np.eye(dimension)
    scales = np.sqrt(np.diag(covariance))
    return covariance / np.outer(scales, scales)


def draw(correlation, df, n, seed=0):
    rng = np.random.default_rng(seed)
    normals = rng.normal(size=(n, len(correlation))) @ np.linalg.cholesky(correlation).T
    return normals if df == math.inf else normals / np.sqrt(rng.chisquare(df, (n, 1)) / df)


def ranks(sample):
    return stats.rankdata(sample, axis=0) / (len(sample) + 1)


def scipy_logpdf(us, correlation, df):
    margin = stats.norm() if df == math.inf else stats.t(df)
    joint = (
        stats.multivariate_normal(cov=correlation)
        if df == math.inf
        else stats.multivariate_t(shape=correlation, df=df)
    )
    scores = margin.ppf(us)
    return joint.logpdf(scores) - margin.logpdf(scores).sum(axis=-1)


def copula_of(correlation, df):
    gaussian = df == math.inf
    return {
        "family": "gaussian" if gaussian else "t",
        "correlation": correlation.tolist(),
        "df": None if gaussian else df,
    }


def store(con, rows):
    """Make the table sample(i, xs)."""
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    con.register("sample", pa.table({"i": range(len(rows)), "xs": pa.array(rows, pa.list_(pa.float64()))}))
