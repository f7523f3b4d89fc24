"""The wavelet network that Colaço et al. (2008) compare their response surface with."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.core.pairs import as_columns
from workbench.core.wavelets import GAUSSIAN, MEXICAN_HAT, fill_node, search_node
from workbench.support.arguments import require_choice, require_count
from workbench.support.progress import progress_bar
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator, State
from workbench.surrogates.common.inputs import unit_box

_KINDS = {"both": (MEXICAN_HAT, GAUSSIAN), "mexican_hat": (MEXICAN_HAT,), "gaussian": (GAUSSIAN,)}
_FOLDS = 5
_PATIENCE = 4

Node = tuple[int, Floats]  # its kind and genes


class _Subnet(NamedTuple):
    nodes: list[Node]
    weights: Floats  # the constant, then one for each node

    def predict(self, columns: Floats) -> Floats:
        total = np.full(columns.shape[1], self.weights[0])
        for node, weight in zip(self.nodes, self.weights[1:], strict=True):
            total += weight * _respond(node, columns)
        return total


@dataclass(eq=False, repr=False, kw_only=True)
class WaveletNetwork(Estimator):
    """A sum of wavelets, added one at a time, each found by a genetic search.

    From Colaço et al. (2008): each node is the better of the best Mexican hat and Gaussian wavelet,
    judged by the residual after linear regression, and there are five subnets. The rest is our
    reading, since the source that it cites was not available. A subnet holds back a fifth of the
    points, a different fifth for each, and stops growing when their error stops falling; the
    network is the mean of its subnets. Nodes are products of one wavelet a variable, or radial
    above ten variables.

    Parameters
    ----------
    subnets
        The number of subnets that are averaged. The cost grows in proportion.
    max_nodes
        The most wavelets that one subnet may have.
    wavelet
        "both", "mexican_hat" or "gaussian".
    random_state
        Seeds the search.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((80, 2))
    >>> y = np.sin(5 * X[:, 0]) * X[:, 1]
    >>> wb.WaveletNetwork().fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.99
    True
    """

    subnets: int = 5
    max_nodes: int = 24
    wavelet: str = "both"
    random_state: int | None = 0
    progress: bool | None = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        subnets = require_count("subnets", self.subnets)
        most = require_count("max_nodes", self.max_nodes)
        kinds = _KINDS[require_choice("wavelet", self.wavelet, _KINDS)]
        points, values, *_ = sample = self._read(X, y)
        if len(points) < _FOLDS:
            raise FitError(f"A wavelet network needs {_FOLDS} points; got n_samples={len(points)}.")
        low, ranges = unit_box(points)
        cube, outputs = (points - low) / ranges, values.T
        rng = np.random.default_rng(self.random_state)
        networks: list[list[_Subnet]] = []
        folds = rng.permutation(len(points)) % _FOLDS
        with progress_bar(subnets * len(outputs), "wavelets", "subnets", self.progress) as bar:
            for output in outputs:
                networks.append([])
                for subnet in range(subnets):
                    held = folds == subnet % _FOLDS
                    networks[-1].append(_grow(cube, output, held, kinds, most, rng))
                    bar.update()
        self._networks, self._low, self._ranges = networks, low, ranges
        return self._keep(sample)

    @property
    def n_nodes_(self) -> int:
        """The number of wavelets in all subnets together."""
        return sum(len(subnet.nodes) for network in self._networks for subnet in network)

    def predict(self, X: ArrayLike) -> Floats:
        columns = as_columns((self._queries(X) - self._low) / self._ranges)
        parts = ([subnet.predict(columns) for subnet in net] for net in self._networks)
        return self._shaped(np.column_stack([np.mean(each, axis=0) for each in parts]))

    def _learned(self) -> State:
        def stored(subnet: _Subnet) -> State:
            kinds, genes = [kind for kind, _ in subnet.nodes], [genes for _, genes in subnet.nodes]
            return {"kinds": kinds, "genes": np.array(genes), "weights": subnet.weights}

        return {"outputs": [list(map(stored, network)) for network in self._networks]}

    def _restore(self, learned: State) -> None:
        self._low, self._ranges = unit_box(self._sample.points)
        self._networks = [
            [_Subnet(list(zip(s["kinds"], s["genes"], strict=True)), s["weights"]) for s in network]
            for network in learned["outputs"]
        ]


def _respond(node: Node, columns: Floats) -> Floats:
    out = np.empty(columns.shape[1])
    fill_node(*node, columns, np.empty_like(out), out)
    return out


def _grow(
    points: Floats,
    values: Floats,
    held: np.ndarray,
    kinds: tuple[int, ...],
    most: int,
    rng: np.random.Generator,
) -> _Subnet:
    seen, unseen, target = as_columns(points[~held]), as_columns(points[held]), values[~held]
    design = np.ones((len(target), 1))
    nodes: list[Node] = []
    best, least_error = _Subnet([], np.empty(0)), np.inf
    while True:
        basis, triangle = np.linalg.qr(design)
        projected = basis.T @ target
        subnet = _Subnet(list(nodes), np.linalg.solve(triangle, projected))
        if (error := np.abs(subnet.predict(unseen) - values[held]).mean()) < least_error:
            best, least_error = subnet, error
        if len(nodes) >= min(most, len(target) - 2, len(best.nodes) + _PATIENCE):
            return best
        residual = target - basis @ projected
        residual /= np.abs(residual).max() or 1.0
        columns = as_columns(basis)
        found = [(kind, *search_node(kind, seen, columns, residual, rng)) for kind in kinds]
        kind, genes, gain = max(found, key=lambda candidate: candidate[2])
        if not gain > 0:
            return best
        nodes.append((kind, genes))
        design = np.column_stack([design, _respond(nodes[-1], seen)])
