"""Plain NumPy statements of the mathematics, which share no code with the package."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy

PHI = {
    "linear": lambda r: -r,
    "thin_plate_spline": lambda r: xlogy(r**2, r),
    "cubic": lambda r: r**3,
    "quintic": lambda r: -(r**5),
    "multiquadric": lambda r: -np.sqrt(1 + r**2),
    "inverse_multiquadric": lambda r: 1 / np.sqrt(1 + r**2),
    "inverse_quadratic": lambda r: 1 / (1 + r**2),
    "gaussian": lambda r: np.exp(-(r**2)),
    "matern12": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}
SCIPY_KERNELS = [name for name in PHI if not name.startswith("matern")]


def monomials(X, degree):
    powers = [
        p for p in itertools.product(range(degree + 1), repeat=X.shape[1]) if sum(p) <= degree
    ]
    return np.array([np.prod(X**p, axis=1) for p in powers]).reshape(len(powers), len(X)).T


class Interpolant:
    """The saddle-point system, solved whole."""

    def __init__(self, X, y, kernel, epsilon=1.0, degree=1, smoothing=0.0):
        self.X, self.phi, self.epsilon, self.degree = X, PHI[kernel], epsilon, degree
        top = self.rows(X)
        terms = top.shape[1] - len(X)
        top[:, : len(X)] += np.diag(np.zeros(len(X)) + smoothing)
        self.matrix = np.vstack([top, np.c_[top[:, len(X) :].T, np.zeros((terms, terms))]])
        padded = np.concatenate([y, np.zeros((terms, *y.shape[1:]))])
        self.weights = np.linalg.solve(self.matrix, padded)

    def rows(self, Q):
        distances = cdist(Q * self.epsilon, self.X * self.epsilon)
        return np.c_[self.phi(distances), monomials(Q, self.degree)]

    def __call__(self, Q):
        return self.rows(Q) @ self.weights

    def squared_power(self, Q):
        rows = self.rows(Q)
        return self.phi(0.0) - np.sum(rows * np.linalg.solve(self.matrix, rows.T).T, axis=1)


def wavy(X):
    return np.sin(3 * X).sum(axis=1) + np.cos(5 * X[:, 0] * X[:, -1])


def central_differences(fun, x, step=1e-6):
    return np.stack(
        [(fun(x + e) - fun(x - e)) / (2 * step) for e in step * np.eye(x.shape[-1])], -1
    )


def clustered_points(rng, dimension, count, closest):
    """What an optimizer leaves behind: runs of 60 points that close in on one place each."""
    radii = np.geomspace(0.1, closest, 60)[:, None]
    clusters = [
        rng.random(dimension) + radii * rng.uniform(-1, 1, (60, dimension)) for _ in range(15)
    ]
    return np.vstack([rng.random((2 * dimension + 2, dimension)), *clusters])[:count]
