"""Random specifications on a small mesh, and their optima from dense matrices and CVXOPT."""
import itertools

import cvxopt
import numpy as np
import scipy.optimize

GAMMA = 1 - np.sqrt(0.5)
END_TIME = 1.2


class Program:
    """x'Hx/2 + c'x + constant with Gx <= h. An affine map is a matrix whose last column is its
    constant; the variables are the unknowns, their magnitudes, the peak, and further ones."""

    def __init__(self, n, n_further):
        self.n, self.size = n, 2 * n + 1 + n_further
        self.form = np.zeros((self.size + 1, self.size + 1))
        self.linear, self.rows = np.zeros(self.size + 1), []
        self.unit = np.eye(self.size + 1)
        self.unknowns, self.magnitudes = self.unit[:n], self.unit[n:2 * n]
        self.peak, self.one = self.unit[2 * n], self.unit[-1]
        self.further = iter(self.unit[2 * n + 1:-1])
        self.at_most(self.unknowns - self.magnitudes, 0)
        self.at_most(-self.unknowns - self.magnitudes, 0)

    def at_most(self, values, limit):
        if np.isfinite(limit):
            self.rows.append(np.atleast_2d(values - limit * self.one))

    def minimum(self):
        rows = np.vstack([*self.rows, self.unit[:-1] - 1e3 * self.one,
                          -self.unit[:-1] - 1e3 * self.one])
        plain = scipy.optimize.linprog(self.linear[:-1], rows[:, :-1], -rows[:, -1],
                                       bounds=(None, None))
        if plain.status == 2:
            return np.inf
        if not self.form.any():
            return plain.fun + self.linear[-1]
        data = (self.form[:-1, :-1], self.linear[:-1] + self.form[-1, :-1], rows[:, :-1],
                1e-11 - rows[:, -1])
        for tolerance in (1e-10, 1e-8):
            options = {"show_progress": False, "abstol": tolerance / 10, "reltol": tolerance,
                       "feastol": 10 * tolerance}
            try:
                found = cvxopt.solvers.qp(*map(cvxopt.matrix, data), options=options)
            except (ValueError, ArithmeticError):
                continue
            if found["gap"] < 1e-7:
                return found["primal objective"] + self.linear[-1] + self.form[-1, -1] / 2
        raise AssertionError("CVXOPT has failed")


class Specification:
    """The state is held at 300 on the left; all states here are less that."""

    def __init__(self, seed, is_density):
        random = np.random.default_rng([seed, is_density])

        def maybe(chance, value, otherwise):
            return value if random.random() < chance else otherwise

        self.is_density = is_density
        self.tracking = ["l2", "peak", "l2", "peak", "highest"][seed % 5]
        self.n_modes = 0 if self.tracking == "highest" else maybe(0.3, random.choice([1, 3, 4]), 0)
        self.steps = maybe(0.6, 3 if is_density else int(random.choice([3, 4])), 0)
        self.stages = maybe(0.4, 2, 1) if self.steps else 1
        self.start = random.choice(["300.1", "steady", "periodic"]) if self.steps else "300"
        self.growth = maybe(0.3, 1, 0) if self.steps else 0
        self.is_final = self.steps and maybe(0.2, True, False)
        self.sensors = maybe(0.25, random.uniform(0.1, 1, (7, 2)), None)
        self.is_final = self.is_final and self.sensors is None
        self.cases = [(random.choice([1, 1, 1.6]), random.uniform(0.5, 1.5), random.uniform(0, 1),
                       random.choice([1, 2.5])) for _ in range(maybe(0.5, 3, 1))]
        self.l2, self.l1 = maybe(0.4, 2e-3, 0), maybe(0.4, 1e-2, 0)
        self.lower = -1 if self.tracking == "highest" else random.choice([0, 0, -1, 0.1])
        self.upper = random.uniform(1, 4)
        self.ceiling = maybe(0.3, random.uniform(0.6, 1.2), np.inf)
        self.floor = maybe(0.2, random.uniform(0.1, 0.6), -np.inf)
        self.state_rate = maybe(0.3, random.uniform(0.5, 1.5), np.inf) if self.steps else np.inf
        self.places = random.uniform(0.2, 1, (4, 2))
        self.count = maybe(0.8, int(random.integers(2, 4)), None)
        self.zones = maybe(0.3, int(random.integers(1, 3)), None)
        self.sizes = maybe(0.15, [-0.5, 0.3, 0.8], None)
        self.total = maybe(0.3, random.uniform(0.5, 1.5), np.inf)
        self.rate = maybe(0.3, random.uniform(1, 3), np.inf) if self.steps else np.inf
        self.hold = maybe(0.4, random.choice([2, 99]), 1)
        self.is_shared = maybe(0.4, True, False)
        self.spacing = maybe(0.2, min(0.3, np.ptp(self.places[:, 0])), 0)

    def keys(self, spoc):
        keys = {"Constants": "k=1, aim=1, heat=0", "Mesh/Elements": "p1", "Mesh/Refinements": 2,
                "Equation/Dirichlet": "left: 300", "Equation/Source": "heat",
                "Equation/Diffusion": "k*(1 + t)" if self.growth else "k",
                "Objective/Tracking": self.tracking, "Objective/L2 weight": self.l2,
                "Objective/L1 weight": self.l1,
                "Objective/Ignore": ["none", "offset", "", "tilt", "focus"][self.n_modes],
                "Control/Lower bound": self.lower, "Control/Upper bound": self.upper,
                "State/Upper bound": 300 + self.ceiling, "State/Lower bound": 300 + self.floor,
                "State/Region": "x > 0.5", "State/Rate limit": self.state_rate}
        if self.steps:
            keys |= {"Time/Steps": self.steps, "Time/End time": END_TIME,
                     "Time/Initial state": self.start,
                     "Time/Scheme": "second-order" if self.stages == 2 else "euler",
                     "Objective/Observation time": "final" if self.is_final else "all"}
        if self.sensors is None:
            keys["Objective/Desired state"] = "300 + aim*x*(1 + sin(5*y))"
        else:
            keys["Objective/Sensors"] = spoc.write("s.csv", "x,y,value,sigma\n" + "".join(
                f"{x!r},{y!r},{300 + x * (1 + np.sin(5 * y))},{0.5 + y}\n"
                for x, y in self.sensors.tolist()))
        lines = [",".join(map(str, case)) for case in self.cases]
        if len(lines) > 1:
            keys["Cases/Table"] = spoc.write("cases.csv", "\n".join(["k,aim,heat,weight", *lines]))
        else:
            keys["Constants"] = "k={}, aim={}, heat={}".format(*self.cases[0])
        if self.is_density:
            return keys
        table = "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in self.places.tolist())
        return keys | {
            "Actuators/Candidates": spoc.write("c.csv", table),
            "Actuators/Count": self.count or "all", "Actuators/Zones": self.zones or "all",
            "Actuators/Sizes": ", ".join(map(str, self.sizes or ["none"])),
            "Actuators/Total power": self.total, "Actuators/Rate limit": self.rate,
            "Actuators/Hold": self.hold * END_TIME / self.steps if self.steps else 0,
            "Actuators/Powers": "shared" if self.is_shared else "per case",
            "Actuators/Spacing": self.spacing}

    def march(self, model, k, loads, first):
        """The states of all stages, and those at the ends of the steps, from `first` on."""
        free = np.ix_(model.free, model.free)
        tau, stages, ends = END_TIME / self.steps, [], [first]
        table = [[1]] if self.stages == 1 else [[GAMMA], [1 - 2 * GAMMA, GAMMA]]
        for step in range(self.steps):
            slopes = []
            for row in table:
                start = ends[-1] + tau * sum(a * slope for a, slope in zip(row, slopes))
                matrix = k * (1 + self.growth * tau * (step + sum(row))) * model.stiffness
                right = loads[len(stages)] + model.mass @ start / (tau * row[-1])
                stage = 0 * start
                stage[model.free] = np.linalg.solve((matrix + model.mass / (tau * row[-1]))[free],
                                                    right[model.free])
                slopes.append((stage - start) / (tau * row[-1]))
                stages.append(stage)
            ends.append(ends[-1] + tau * sum(slopes) / len(slopes))
        return stages, ends

    def states(self, model, k, source, drives):
        def steady(load):
            state = 0 * load
            state[model.free] = np.linalg.solve(
                k * model.stiffness[np.ix_(model.free, model.free)], load[model.free])
            return state

        loads = [source + drive for drive in drives]
        if not self.steps:
            return [steady(loads[0])], []
        first = 0 * source
        if self.start == "steady":
            first = steady(source)
        elif self.start == "periodic":
            unit = np.diag(1.0 * model.free)
            decay = self.march(model, k, [0 * unit] * len(loads), unit)[1][-1]
            first = np.linalg.solve(np.eye(len(unit)) - decay,
                                    self.march(model, k, loads, first)[1][-1])
        else:
            first[:, -1] = 0.1
        return self.march(model, k, loads, first)

    def add_tracking(self, model, program, aim, weight, stages, ends):
        tau = END_TIME / len(stages) if self.steps else 1
        x, y = (model.points if self.sensors is None else self.sensors).T
        seen, weights, scales = np.eye(len(x)), tau * model.mass, np.ones(len(x))
        if self.sensors is not None:
            seen, weights = np.array([model.at(s) for s in self.sensors]), np.eye(len(x))
            aim, scales = 1, 1 / (0.5 + y)
        modes = scales[:, None] * np.column_stack([1 + 0 * x, x, y, x*x + y*y])[:, :self.n_modes]
        read = ends[1:] if self.sensors is not None and self.steps else stages
        for state in ends[-1:] if self.is_final else read:
            error = scales[:, None] * (
                seen @ state - np.outer(aim * x * (1 + np.sin(5 * y)), program.one))
            for mode in modes.T:
                error = error + np.outer(mode, next(program.further))
            if self.tracking == "l2":
                program.form += weight / (tau if self.is_final else 1) * error.T @ weights @ error
            else:
                for sign in [1] if self.tracking == "highest" else [1, -1]:
                    program.at_most(sign * error - program.peak, 0)

    def solve(self, model, n, powers_in, footprints, mass):
        """`powers_in(case, stage, unknowns, one)` gives an affine map for each footprint."""
        n_vectors = max(self.steps, 1) * self.stages
        tau = END_TIME / n_vectors if self.steps else 1
        program = Program(n, self.n_modes * n_vectors * len(self.cases))
        program.linear += program.peak * (self.tracking != "l2")
        limited = model.points[:, 0] >= 0.5
        for c, (k, aim, heat, weight) in enumerate(self.cases):
            weight = weight if len(self.cases) > 1 else 1
            powers = [powers_in(c, v, program.unknowns, program.one) for v in range(n_vectors)]
            for v, own in enumerate(powers):
                sizes = np.abs(powers_in(c, v, program.magnitudes, program.one))
                program.form += weight * tau * self.l2 * own.T @ mass @ own
                program.linear += weight * tau * self.l1 * mass.sum(axis=0) @ sizes
                program.at_most(own, self.upper)
                program.at_most(-own, -self.lower)
                if self.is_density:
                    continue
                program.at_most(sizes.sum(axis=0), self.total)
                for sign in (1, -1):
                    program.at_most(sign * (own - (powers[v - 1] if v else 0)),
                                    self.rate * tau * self.stages)
            source = np.outer(heat * model.mass.sum(axis=1), program.one)
            stages, ends = self.states(model, k, source, [footprints @ own for own in powers])
            self.add_tracking(model, program, aim, weight, stages, ends)
            for state in stages:
                program.at_most(state[limited], self.ceiling)
                program.at_most(-state[limited], -self.floor)
            for (before, after), sign in itertools.product(zip(ends, ends[1:]), (1, -1)):
                program.at_most(sign * (after - before)[limited],
                                self.state_rate * tau * self.stages)
        return program.minimum()

    def density_optimum(self, model):
        n = model.free.sum()

        def values(case, stage, unknowns, one):
            nodal = np.outer(np.full(len(model.free), max(self.lower, 0)), one)
            nodal[model.free] = unknowns[stage * n:(stage + 1) * n]
            return nodal

        return self.solve(model, n * max(self.steps, 1) * self.stages, values, model.mass,
                          model.mass)

    def choices(self):
        """Those that are on, with the size or the zone of each."""
        has_choice = self.count or self.zones or self.sizes or self.spacing
        for size in range((self.count or 4) + 1) if has_choice else [4]:
            for on in itertools.combinations(range(4), size):
                if any(np.hypot(*(self.places[a] - self.places[b])) < self.spacing
                       for a, b in itertools.combinations(on, 2)):
                    continue
                if self.sizes:
                    wirings = itertools.product(self.sizes, repeat=size)
                elif self.zones and self.zones < size:
                    wirings = [(0, *rest)
                               for rest in itertools.product(range(self.zones), repeat=size - 1)]
                else:
                    wirings = [range(size)]
                yield from ((on, wiring) for wiring in wirings
                            if len(set(wiring)) <= (self.zones or size))

    def optimum(self, model):
        if self.is_density:
            return self.density_optimum(model)
        n_intervals = (max(self.steps, 1) - 1) // self.hold + 1
        each = n_intervals * (1 if self.is_shared else len(self.cases))
        best = np.inf
        for on, wiring in self.choices():
            def powers(case, stage, unknowns, one, wiring=wiring):
                own = (0 if self.is_shared else case * n_intervals)
                own += stage // self.stages // self.hold
                rows = [label * one if self.sizes else unknowns[label * each + own]
                        for label in wiring]
                return np.reshape(rows, (len(rows), len(one)))

            footprints = np.reshape([model.at(self.places[k]) for k in on], (len(on), 25)).T
            n = 0 if self.sizes or not on else (max(wiring) + 1) * each
            best = min(best, self.solve(model, n, powers, footprints, np.eye(len(on))))
        return best
