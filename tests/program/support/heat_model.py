"""Nonlinear heat on the triangles of a field file, with dense matrices and SciPy's solvers."""
import meshio
import numpy as np
import scipy.optimize

SIGMA = 5.670374419e-8


class HeatModel:
    """On the unit square: 300 on the left, and radiation to 300 on the right. The conductivity is
    linear in the state, so that its value at a triangle's centre is exact."""

    def __init__(self, vtu, conductivity, emissivity):
        mesh = meshio.read(vtu)
        self.points, self.cells = mesh.points[:, :2], mesh.cells[0].data
        self.conductivity, self.emissivity = conductivity, emissivity
        corners = np.concatenate([np.ones((*self.cells.shape, 1)), self.points[self.cells]], axis=2)
        areas = np.abs(np.linalg.det(corners))[:, None, None] / 2
        gradients = np.linalg.inv(corners)[:, 1:]
        self.laplacians = areas * gradients.transpose(0, 2, 1) @ gradients
        self.mass = self.summed(areas * (1 + np.eye(3)) / 12)
        self.weights = self.mass.sum(axis=1)
        self.free = self.points[:, 0] > 0
        on_right = self.points[:, 0] == 1
        ends = np.isin(self.points[:, 1], (0, 1))
        self.lengths = on_right * np.where(ends, 0.5, 1) / (on_right.sum() - 1)

    def summed(self, blocks):
        matrix = np.zeros((len(self.points),) * 2)
        np.add.at(matrix, (self.cells[:, :, None], self.cells[:, None, :]), blocks)
        return matrix

    def state(self, load=0, coefficient=0, coolant=0):
        y = np.full(len(self.points), 300.0)

        def residual(values):
            y[self.free] = values
            k = self.conductivity(y[self.cells].mean(axis=1))
            rows = self.summed(k[:, None, None] * self.laplacians) @ (y - 300) - load
            rows += self.emissivity * SIGMA * self.lengths * (y**4 - 300.0**4)
            return (rows + coefficient * (y - coolant))[self.free]

        found = scipy.optimize.root(residual, y[self.free], tol=1e-14)
        assert np.abs(residual(found.x)).max() < 1e-6
        return y


def least(objective, upper, count):
    """Over [0, upper]^count, from the middle"""
    scale = objective(np.full(count, upper / 2))
    found = scipy.optimize.minimize(
        lambda shares: objective(upper * shares) / scale, np.full(count, 0.5), method="L-BFGS-B",
        jac="3-point", bounds=[(0, 1)] * count, options={"ftol": 1e-14, "gtol": 1e-10})
    return found.fun * scale, upper * found.x
