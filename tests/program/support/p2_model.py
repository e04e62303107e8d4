"""Straight quadratic triangles with dense matrices, as an independent answer for small problems."""
import math

import meshio
import numpy as np

EDGES = [(0, 1), (1, 2), (2, 0)]


def shape_forms():
    """Each shape function as a symmetric form in the barycentric coordinates, which sum to 1."""
    unit, forms = np.eye(3), []
    for k in range(3):
        forms.append(np.outer(unit[k], 2 * unit[k] - 1))
    for a, b in EDGES:
        forms.append(4 * np.outer(unit[a], unit[b]))
    return np.array([(form + form.T) / 2 for form in forms])


def moments(degree):
    """The means of all products of so many barycentric coordinates over a triangle."""
    table = np.zeros((3,) * degree)
    for index in np.ndindex(table.shape):
        factorials = math.prod(math.factorial(index.count(k)) for k in range(3))
        table[index] = 2 * factorials / math.factorial(degree + 2)
    return table


class P2Model:
    """On the mesh of a run, with the state held at x = 0 and no flux elsewhere."""

    def __init__(self, vtu):
        mesh = meshio.read(vtu)
        self.fields = mesh.point_data
        self.points, self.cells = mesh.points[:, :2], mesh.cells_dict["triangle6"]
        size, forms = len(self.points), shape_forms()
        # The last two have a column, or a row and a column, for the linear function of each corner.
        self.stiffness, self.mass, self.mixed, self.linear_mass = np.zeros((4, size, size))
        for cell in self.cells:
            corners = np.column_stack([np.ones(3), self.points[cell[:3]]])
            area, slopes = abs(np.linalg.det(corners)) / 2, np.linalg.inv(corners)[1:]
            block = np.ix_(cell, cell)
            self.stiffness[block] += 4 * area * np.einsum(
                "iab,jcd,ac,bd->ij", forms, forms, slopes.T @ slopes, moments(2))
            self.mass[block] += area * np.einsum("iab,jcd,abcd->ij", forms, forms, moments(4))
            self.mixed[np.ix_(cell, cell[:3])] += area * np.einsum("iab,abc->ic", forms, moments(3))
            self.linear_mass[np.ix_(cell[:3], cell[:3])] += area * moments(2)
        self.corners = np.unique(self.cells[:, :3])
        self.free = self.points[:, 0] > 0

    def at(self, place):
        """The values of all shape functions."""
        for cell in self.cells:
            weights = np.linalg.solve(np.vstack([np.ones(3), self.points[cell[:3]].T]), [1, *place])
            if weights.min() > -1e-12:
                return np.bincount(cell, shape_forms() @ weights @ weights, len(self.points))

    def states(self, loads, tau=None):
        """For loads by step and node."""
        memory = self.mass / tau if tau else 0 * self.mass
        matrix = (self.stiffness + memory)[np.ix_(self.free, self.free)]
        state, states = np.zeros(len(self.points)), []
        for load in loads:
            right, state = (load + memory @ state)[self.free], np.zeros_like(state)
            state[self.free] = np.linalg.solve(matrix, right)
            states.append(state)
        return np.array(states)
