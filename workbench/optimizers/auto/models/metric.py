"""A distance in which the function curves alike in every direction.

It extends the axis scaling of Ho et al. (2006), equation 8, to any direction.
"""

import numpy as np
from scipy.linalg import lapack

from workbench.core.jit import Floats

# Beyond this, a run's evaluations are too few to determine anything but a scale for each axis.
_MOST_ROTATED = 20
_FLATTEST = 0.005  # of the mean curvature
_LARGEST_CHANGE, _LARGEST_SCALE = 0.5, 8.0  # of logarithms
_LARGEST_LOG_STEP = 0.15


class Metric:
    """|matrix · offset|, where matrix = exp(rotation) · diag(exp(scales)) has determinant 1.

    The `rotation` is given by its eigenvalues and eigenvectors.
    """

    def __init__(self, scales: Floats, rotation: tuple[Floats, Floats] | None = None) -> None:
        size = scales.size
        self.is_diagonal = size > _MOST_ROTATED
        scales = _centred(scales, _LARGEST_SCALE)
        self._scales = scales - scales.sum() / size
        stretch = np.exp(self._scales)
        if rotation is None:
            self.matrix, self.inverse = np.diag(stretch), np.diag(1 / stretch)
        else:
            logs, axes = rotation
            self.matrix = (axes * np.exp(logs)) @ axes.T * stretch
            self.inverse = (axes * np.exp(-logs)) @ axes.T / stretch[:, None]
        self.square = self.matrix.T @ self.matrix

    def lengths(self, offsets: Floats) -> Floats:
        images = offsets @ self.matrix.T
        return np.sqrt(np.einsum("...i,...i", images, images))

    def toward(self, hessian: Floats, rate: float, log_step: Floats | None = None) -> "Metric":
        """Return the metric after a step toward this Hessian, which a `rate` of 1/2 would make round.

        `log_step` is the logarithm of a further change of the images. A diagonal metric ignores it.
        """
        seen = self.inverse.T @ hessian @ self.inverse
        if self.is_diagonal:
            return Metric(self._scales + _change(seen.diagonal(), rate))
        curvatures, axes = _eigen(seen)
        change = (axes * _change(curvatures, rate)) @ axes.T
        if log_step is not None:
            logs, axes = _eigen(log_step)
            change += (axes * _centred(logs, _LARGEST_LOG_STEP)) @ axes.T
        logs, axes = _eigen(change)
        matrix = (axes * np.exp(logs)) @ axes.T @ self.matrix
        stretch = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
        matrix /= stretch
        squares, axes = _eigen(matrix.T @ matrix)
        logs = np.log(np.maximum(squares, 1e-10)) / 2
        return Metric(np.log(stretch), (logs - logs.sum() / logs.size, axes))


def _change(curvatures: Floats, rate: float) -> Floats:
    sizes = np.abs(curvatures)
    logs = np.log(sizes + _FLATTEST * sizes.sum() / sizes.size + 1e-300)
    return _centred(rate * logs, _LARGEST_CHANGE)


def _centred(logs: Floats, largest: float) -> Floats:
    return np.minimum(np.maximum(logs - logs.sum() / logs.size, -largest), largest)


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors, failed = lapack.dsyevd(matrix)
    if failed or not np.isfinite(values).all():
        raise np.linalg.LinAlgError("The metric has no eigenvalues.")
    return values, vectors
