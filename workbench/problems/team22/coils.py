"""Magnetostatics of thick coaxial coils in air, all centred on z = 0. Units are SI.

A coil is a row (mean radius, half-height, thickness, current density). It is a stack of cylindrical
current sheets, whose fields and inductances are elliptic integrals; Gauss's rule sums the stack.
"""

import math

import numpy as np

from workbench.core.jit import Floats, jit

MU_0 = 4e-7 * math.pi
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_SCAN, _REFINEMENTS = 8, 8
_GOLDEN = (3 - math.sqrt(5)) / 2


@jit
def _cel(kc: float, p: float, c: float, s: float) -> float:
    """Bulirsch's (1969) ∫(c cos² + s sin²)/((cos² + p sin²)√(cos² + kc² sin²)) to π/2, for p > 0."""
    p = math.sqrt(p)
    s, mean, product = s / p, 1.0, kc
    for _ in range(40):
        c, s, p = c + s / p, 2 * (s + c * product / p), p + product / p
        settled, mean = abs(mean - kc) <= 1e-8 * mean, mean + kc
        if settled:
            break
        kc = 2 * math.sqrt(product)
        product = kc * mean
    return math.pi / 2 * (s + c * mean) / (mean * (mean + p))


@jit
def _sheet_field(radius: float, half_height: float, r: float, z: float) -> tuple[float, float]:
    """Return B_r and B_z for a unit sheet current, in units of μ₀/π (Derby & Olbert 2010)."""
    ratio, radial, axial = (radius - r) / (radius + r), 0.0, 0.0
    for sign in (1.0, -1.0):
        height = z + sign * half_height
        far = math.sqrt(height**2 + (radius + r) ** 2)
        kc = max(math.sqrt(height**2 + (radius - r) ** 2) / far, 1e-100)
        radial += sign * radius / far * _cel(kc, 1.0, 1.0, -1.0)
        axial += sign * height / far * _cel(kc, max(ratio**2, 1e-100), 1.0, ratio)
    return radial, axial * radius / (radius + r)


@jit
def field(coils: Floats, r: float, z: float) -> tuple[float, float]:
    """Return B_r and B_z at a point, which may lie in a coil or on its surface."""
    radial = axial = 0.0
    for radius, half_height, thickness, density in coils:
        # Sheets are summed from the one nearest to r outwards, most densely beside a close point.
        nearest = min(max(r, radius - thickness / 2), radius + thickness / 2)
        close = abs(r - nearest) < thickness / 4
        for span in (radius - thickness / 2 - nearest, radius + thickness / 2 - nearest):
            if abs(span) > 1e-12:
                for node in range(_NODES.size):
                    t = _NODES[node]
                    offset, weight = (t * t, 2 * t) if close else (t, 1.0)
                    b_r, b_z = _sheet_field(nearest + span * offset, half_height, r, z)
                    current = density * abs(span) * weight * _WEIGHTS[node]
                    radial, axial = radial + current * b_r, axial + current * b_z
    return MU_0 / math.pi * radial, MU_0 / math.pi * axial


@jit
def strengths(coils: Floats, points: Floats) -> Floats:
    """Return |B| at rows (r, z)."""
    out = np.empty(len(points))
    for i in range(len(points)):
        out[i] = _strength(coils, points[i, 0], points[i, 1])
    return out


@jit
def _strength(coils: Floats, r: float, z: float) -> float:
    radial, axial = field(coils, r, z)
    return math.hypot(radial, axial)


@jit
def peak_field(coils: Floats, coil: int) -> float:
    """Return the largest |B| on a coil's inner and outer faces. It need not lie on the mid-plane."""
    radius, half_height, thickness, _ = coils[coil]
    step, peak, scan = half_height / _SCAN, 0.0, np.empty(_SCAN + 1)
    for face in (radius - thickness / 2, radius + thickness / 2):
        for i in range(_SCAN + 1):
            scan[i] = _strength(coils, face, i * step)
        for i in range(_SCAN + 1):
            before, after = max(i - 1, 0), min(i + 1, _SCAN)
            if scan[i] >= max(scan[before], scan[after], 0.9 * peak):
                peak = max(
                    peak, _refine(coils, face, before * step, i * step, after * step, scan[i])
                )
    return peak


@jit
def _refine(
    coils: Floats, face: float, low: float, middle: float, high: float, peak: float
) -> float:
    for _ in range(_REFINEMENTS):  # golden sections of the larger side
        trial = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
        strength = _strength(coils, face, trial)
        if strength > peak:
            low, high = (middle, high) if trial > middle else (low, middle)
            peak, middle = strength, trial
        else:
            low, high = (low, trial) if trial > middle else (trial, high)
    return peak


@jit
def _end_term(a: float, b: float, z: float) -> float:
    """Return ∫ sin²φ √(z² + ρ²)/ρ² dφ from 0 to π, with ρ² = a² + b² - 2ab cos φ."""
    far = z**2 + (a + b) ** 2
    kc = max(math.sqrt((z**2 + (a - b) ** 2) / far), 1e-100)
    m, n = 4 * a * b / far, 4 * a * b / (a + b) ** 2
    # With t = cos²(φ/2) the integrand is t(1 - t)(1 - mt)/(1 - nt) over √(1 - mt): divide it out.
    whole, first = _cel(kc, 1.0, 1.0, 1.0), _cel(kc, 1.0, 0.0, 1.0)
    second = (2 * (1 + m) * first - whole) / (3 * m)
    by_second = -m / n
    by_first = (1 + m + by_second) / n
    third = _cel(kc, max(((a - b) / (a + b)) ** 2, 1e-100), 1.0, 1.0)
    # In this form it vanishes exactly as a nears b, where `third` grows without bound.
    by_whole = (n - m) * (1 - n) / n**3
    total = by_second * second + by_first * first + by_whole * (whole - third)
    return 8 * math.sqrt(far) / (a + b) ** 2 * total


@jit
def energy(coils: Floats) -> float:
    """Return ½∫J·A over the windings."""
    total = 0.0
    for i in range(len(coils)):
        for j in range(i + 1):
            (r_i, h_i, d_i, current_i), (r_j, h_j, d_j, current_j) = coils[i], coils[j]
            for p in range(_NODES.size):
                a = r_i + d_i * (_NODES[p] - 0.5)
                # Within one coil the integrand has a kink at a = b, so take one side of it, twice.
                width = d_j * _NODES[p] if i == j else d_j
                for q in range(_NODES.size):
                    b = r_j - d_j / 2 + width * _NODES[q]
                    ends = _end_term(a, b, h_i + h_j) - _end_term(a, b, h_i - h_j)
                    weight = d_i * width * _WEIGHTS[p] * _WEIGHTS[q]
                    total += current_i * current_j * weight * (a * b) ** 2 * ends
    return 2 * MU_0 * total
