"""How a fit says that it cannot be made, or cannot be trusted."""

import numpy as np


class FitError(np.linalg.LinAlgError):
    """The points do not determine the model. Like its NumPy base, it is a `ValueError`."""
