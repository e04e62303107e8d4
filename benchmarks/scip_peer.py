"""A choice of actuators as a mixed-integer program for SCIP.

Usage: scip_peer.py COUNT SECONDS < the output of power_problem
"""
import json
import sys
import time

import numpy as np
import pyscipopt


def main() -> None:
    problem = json.load(sys.stdin)
    # The powers are shares of their upper bounds, and the objective is |F q - shift|^2 / 2 + rest.
    upper = np.array(problem["upper"])
    curvatures, axes = np.linalg.eigh(np.array(problem["hessian"]) * np.outer(upper, upper))
    factor = np.sqrt(curvatures)[:, None] * axes.T
    shift = np.linalg.solve(factor.T, -np.array(problem["linear"]) * upper)
    rest = problem["constant"] - shift @ shift / 2

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": float(sys.argv[2]), "limits/gap": 1e-6})
    powers = [model.addVar(ub=1) for _ in upper]
    switches = [model.addVar(vtype="B") for _ in upper]
    for power, switch in zip(powers, switches):
        model.addCons(power <= switch)
    model.addCons(pyscipopt.quicksum(switches) <= int(sys.argv[1]))
    misfits = [model.addVar(lb=None) for _ in upper]
    for misfit, row, offset in zip(misfits, factor, shift):
        model.addCons(misfit == pyscipopt.quicksum(a * q for a, q in zip(row, powers)) - offset)
    objective = model.addVar()
    model.addCons(pyscipopt.quicksum(misfit * misfit for misfit in misfits) / 2 + rest <= objective)
    model.setObjective(objective)
    start = time.perf_counter()
    model.optimize()
    print(json.dumps({"seconds": time.perf_counter() - start, "version": model.version(),
                      "nodes": model.getNNodes(), "objective": model.getPrimalbound(),
                      "lower_bound": model.getDualbound()}))


if __name__ == "__main__":
    main()
