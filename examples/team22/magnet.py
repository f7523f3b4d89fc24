"""Stands where your simulator would: it reads an input file, and prints its outputs as JSON."""

import json
import sys

import numpy as np

from workbench.problems.team22 import TARGET_ENERGY, simulate

REFERENCE_FIELD = 3e-3  # T

energy, stray, peaks = simulate(np.loadtxt(sys.argv[1]).T.ravel())
outputs = {
    "objective": stray / REFERENCE_FIELD**2 + abs(energy / TARGET_ENERGY - 1),
    "energy": energy,
    "stray_field": stray**0.5,
    "peak_field": peaks.max(),
}
print(json.dumps(outputs))
