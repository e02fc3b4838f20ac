"""SciPy: Lie-Gauss over scipy.linalg.expm, and solve_ivp with DOP853. See peer.h for the tasks."""
import math
import sys
import time

import numpy as np
import scipy
from scipy.integrate import solve_ivp
from scipy.linalg import expm

Y0 = np.array([1.0, 2, 3, 4, 4, 1, 2, 3])
SAMPLE_GAP = 50


def stiffness(t):
    return 1 + 0.1 * math.sin(0.123 * t)


def paper(h, steps):
    upper, lower = np.eye(8, k=4), np.eye(8, k=-4)
    offset, weight = math.sqrt(3) / 6, math.sqrt(3) * h**2 / 12
    y = Y0
    for k in range(steps):
        a1 = upper - stiffness((k + 0.5 - offset) * h) * lower
        a2 = upper - stiffness((k + 0.5 + offset) * h) * lower
        y = expm(h / 2 * (a1 + a2) + weight * (a2 @ a1 - a1 @ a2)) @ y
    return y


def energies(tol, samples):
    def rate(t, y):
        return np.concatenate((y[4:], -stiffness(t) * y[:4]))

    times = SAMPLE_GAP * np.arange(samples + 1.0)
    sol = solve_ivp(rate, (0, times[-1]), Y0, method="DOP853", t_eval=times, rtol=tol, atol=tol)
    if not sol.success:
        sys.exit(sol.message)
    energy = [(stiffness(t) * y[:4] @ y[:4] + y[4:] @ y[4:]) / 2 for t, y in zip(times, sol.y.T)]
    return [*sol.y[:, -1], *energy]


def main(task, _size, control, count):
    started = time.process_time()
    answer = {"paper": paper, "energies": energies}[task](float(control), int(count))
    print(time.process_time() - started, *map(float, answer), sep="\n")


if len(sys.argv) == 1:
    print("SciPy", scipy.__version__)
else:
    main(*sys.argv[1:])
