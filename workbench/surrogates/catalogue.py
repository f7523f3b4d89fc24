"""The table of models, by the names under which they are saved."""

from workbench.surrogates.auto.model import AutoRBF
from workbench.surrogates.compact.model import CompactRBF
from workbench.surrogates.rbf import RBF
from workbench.surrogates.rbf_network import RBFNetwork
from workbench.surrogates.response_surface import ResponseSurface
from workbench.surrogates.wavelet_network import WaveletNetwork

MODELS = {
    model.__name__: model
    for model in (AutoRBF, CompactRBF, RBF, RBFNetwork, ResponseSurface, WaveletNetwork)
}
