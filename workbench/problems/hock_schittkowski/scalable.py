"""Families that the collection states in several dimensions."""

import numpy as np
from scipy.linalg import hilbert

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski.boxes import Objectives, counting, squares


def _powell(x: Floats) -> Floats:
    a, b, c, d = np.split(x, 4)
    return squares(a + 10 * b, (b - 2 * c) ** 2) + 5 * squares(c - d) + 10 * squares((a - d) ** 2)


def _wood(x: Floats) -> Floats:
    a, b, c, d = np.split(x, 4)
    valleys = 100 * squares(b - a**2) + 90 * squares(d - c**2) + squares(1 - a, 1 - c)
    return valleys + 10.1 * squares(b - 1, d - 1) + 19.8 * ((b - 1) * (d - 1)).sum(axis=0)


def _valleys(first: Floats, second: Floats) -> Floats:
    return squares(10 * (second - first**2), 1 - first)


def _by_index(x: Floats) -> Floats:
    return (counting(len(x)) * x).sum(axis=0)


def _zakharov(x: Floats) -> Floats:
    weighted = _by_index(x) / 2
    return squares(x, weighted, weighted**2)


def _mancino(x: Floats) -> Floats:
    index, residuals = counting(len(x)), []
    for i in range(1, len(x) + 1):
        root = np.delete(np.sqrt(x**2 + i / index), i - 1, axis=0)
        angle = np.log(root)
        waves = (root * (np.sin(angle) ** 5 + np.cos(angle) ** 5)).sum(axis=0)
        residuals.append(420 * x[i - 1] + (i - 15) ** 3 + waves)
    return squares(*residuals)


OBJECTIVES: Objectives = {
    (225, 249): squares,
    (226, 250, 251, 340, 341, 342): lambda x: -x.prod(axis=0),
    (256, 288, 354): _powell,
    (258, 260): _wood,
    range(274, 277): lambda x: (x * (hilbert(len(x)) @ x)).sum(axis=0),
    range(277, 281): lambda x: hilbert(len(x)).sum(axis=0) @ x,
    286: lambda x: _valleys(x[:10], x[10:]),
    287: lambda x: 1e-5 * _wood(x),
    289: lambda x: 1 - np.exp(-squares(x) / 60),
    range(290, 294): lambda x: _by_index(x**2) ** 2,
    range(294, 300): lambda x: 1e-4 * _valleys(x[:-1], x[1:]),
    range(300, 303): lambda x: squares(np.diff(x, axis=0), x[-1]) - 2 * x[0],
    range(303, 306): _zakharov,
    (338, 375): lambda x: -squares(x),
    391: _mancino,
    (394, 395): lambda x: _by_index(x**2 + x**4),
}
