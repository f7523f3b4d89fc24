import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy.special import ellipe, ellipk

import workbench as wb
from workbench.problems import team22
from workbench.problems.team22 import coils

# Each design, then its energy, stray field, two peak fields and objective from an independent code.
REFERENCE = {
    "IGTE": (
        [1.5703, 2.0999, 0.7846, 1.4184, 0.5943, 0.2562, 17.3367, -12.5738],
        [179.45083, 2.1913221e-10, 5.50340, 5.18887, 8.52927e-3],
    ),
    "Ho et al.": (
        [1.5706, 2.1021, 0.7852, 1.4208, 0.6002, 0.2582, 17.2469, -12.9653],
        [180.42845, 2.8648035e-7, 5.57752, 5.31523, 7.164389],
    ),
    "3 parameters": (
        [2, 3.08, 0.8, 0.239, 0.27, 0.394, 22.5, -22.5],
        [179.86651, 7.9138045e-7, 3.71823, 4.73178, 8.86728e-2],
    ),
    "later optimum": (
        [1.296, 1.8, 1.089, 1.513, 0.583, 0.195, 16.695, -18.91],
        [179.40352, 2.2410898e-10, 5.83388, 5.30420, 8.91649e-3],
    ),
    "refined": (
        [1.306227, 1.8, 1.079823, 1.499192, 0.585169, 0.199117, 16.8258, -19.05795],
        [179.99697, 7.1561247e-11, 5.80840, 5.45961, 1.80585e-3],
    ),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_designs(name):
    design, expected = REFERENCE[name]
    magnet = team22.simulate(design)
    if name == "3 parameters":
        value, limits = wb.problems.get("team22_3").fun(design[1:6:2])
    else:
        value, limits = wb.problems.get("team22").fun(design)
    assert_allclose([magnet.energy, magnet.stray, *magnet.peaks, value], expected, rtol=1e-4)
    assert (limits.max() <= 0) == (name != "later optimum")


def test_finite_elements_give_the_same_energy_and_field():
    """-div(∇ψ/r) = μ₀J for ψ = rA, on the upper half-plane, with quadratic elements."""
    rows = team22.as_coils(REFERENCE["IGTE"][0])

    def graded(edges):
        near = [
            np.linspace(a, b, 2 + int((b - a) / 0.06))
            for a, b in zip([0, *edges], edges, strict=False)
        ]
        return np.unique(np.concatenate([*near, edges[-1] + np.geomspace(0.05, 100, 30)]).round(12))

    radii = np.sort(np.ravel([rows[:, 0] + side * rows[:, 2] / 2 for side in (-1, 1)]))
    basis = skfem.Basis(
        skfem.MeshQuad.init_tensor(graded(radii), graded(np.sort(rows[:, 1]))), skfem.ElementQuad2()
    )

    @skfem.BilinearForm
    def stiffness(u, v, w):
        return (u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1]) / w.x[0]

    @skfem.LinearForm
    def current(v, w):
        return v * sum(j * ((abs(w.x[0] - r) < d / 2) & (w.x[1] < h)) for r, h, d, j in rows)

    load = current.assemble(basis)
    held = basis.get_dofs(lambda x: (x[0] == 0) | (x.max(axis=0) > 100))
    flux = skfem.solve(*skfem.condense(stiffness.assemble(basis), coils.MU_0 * load, D=held))
    assert coils.energy(rows) == pytest.approx(2 * np.pi * load @ flux, rel=2e-5)
    for r, z in [(0.63, 0.31), (1.55, 0.45), (2.1, 1.05)]:  # in the bore, and inside each coil
        right, left, up, down = (
            basis.probes(np.array([[r + 1e-4, r - 1e-4, r, r], [z, z, z + 1e-4, z - 1e-4]])) @ flux
        )
        assert_allclose(
            coils.field(rows, r, z), np.array([down - up, right - left]) / (2e-4 * r), atol=0.01
        )


def test_a_thin_coil_is_a_current_loop():
    m = 4 * 1 * 2 / ((1 + 2) ** 2 + 0.5**2)
    axial = (ellipk(m) + (1 - 4 - 0.25) / 1.25 * ellipe(m)) * coils.MU_0 / (2 * np.pi * 9.25**0.5)
    assert coils.field(np.array([[1, 5e-4, 1e-3, 1e6]]), 2.0, 0.5)[1] == pytest.approx(
        axial, rel=1e-5
    )


def test_the_peak_is_the_largest_field_on_the_faces(rng):
    problem = wb.problems.get("team22")
    for design in rng.uniform(*problem.bounds.T, (30, 8)):
        value, limits = problem.fun(design)
        assert np.isfinite([value, *limits]).all()
        assert limits[2] == pytest.approx((problem.constraints[0].A @ design)[0])
        if limits[2] < 0:
            rows = team22.as_coils(design)
            for peak, (radius, height, thickness, _) in zip(
                team22.simulate(design).peaks, rows, strict=True
            ):
                faces = [
                    (radius + s * thickness / 2, z)
                    for s in (-1, 1)
                    for z in np.linspace(0, height, 300)
                ]
                assert peak == pytest.approx(coils.strengths(rows, np.array(faces)).max(), rel=1e-3)


def test_the_penalty_adds_only_violations():
    problem = wb.problems.get("team22")
    feasible, quenching = REFERENCE["refined"][0], REFERENCE["later optimum"][0]
    assert problem.penalized().fun(feasible) == problem.fun(feasible)[0]
    excess = 16.695 - (54 - 6.4 * 5.83388)
    assert problem.penalized(10).fun(quenching) == pytest.approx(8.91649e-3 + 10 * excess, rel=0.01)
    assert problem.penalized().n_constraints == 0
