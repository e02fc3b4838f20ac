"""SciPy: Lie-Gauss over scipy.linalg.expm, and solve_ivp with DOP853 or Radau. See peer.h.

For the task "stiff", SIZE is the place of the problem in tests/support/standard_problems.lua.
"""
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


def robertson(_t, y):
    a, b, c = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [b - a, a - b - c, c]


def robertson_jacobian(_t, y):
    first, last = [-0.04, 1e4 * y[2], 1e4 * y[1]], [0, 6e7 * y[1], 0]
    return [first, [-a - b for a, b in zip(first, last)], last]


def van_der_pol(_t, y):
    return [y[1], ((1 - y[0] ** 2) * y[1] - y[0]) / 1e-6]


def van_der_pol_jacobian(_t, y):
    return [[0, 1], [(-2 * y[0] * y[1] - 1) / 1e-6, (1 - y[0] ** 2) / 1e-6]]


HIRES_LINEAR = np.array([
    [-1.71, 0.43, 8.32, 0, 0, 0, 0, 0], [1.71, -8.75, 0, 0, 0, 0, 0, 0],
    [0, 0, -10.03, 0.43, 0.035, 0, 0, 0], [0, 8.32, 1.71, -1.12, 0, 0, 0, 0],
    [0, 0, 0, 0, -1.745, 0.43, 0.43, 0], [0, 0, 0, 0.69, 1.71, -0.43, 0.69, 0],
    [0, 0, 0, 0, 0, 0, -1.81, 0], [0, 0, 0, 0, 0, 0, 1.81, 0]])
HIRES_SOURCE, HIRES_BINDING = np.eye(8)[0] * 0.0007, np.array([0, 0, 0, 0, 0, -280, 280, -280.0])


def hires(_t, y):
    return HIRES_LINEAR @ y + HIRES_SOURCE + HIRES_BINDING * (y[5] * y[7])


def hires_jacobian(_t, y):
    return HIRES_LINEAR + np.outer(HIRES_BINDING, [0, 0, 0, 0, 0, y[7], 0, y[5]])


def oregonator(_t, y):
    return [77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])),
            (y[2] - (1 + y[0]) * y[1]) / 77.27, 0.161 * (y[0] - y[2])]


def oregonator_jacobian(_t, y):
    return [[77.27 * (1 - 2 * 8.375e-6 * y[0] - y[1]), 77.27 * (1 - y[0]), 0],
            [-y[1] / 77.27, -(1 + y[0]) / 77.27, 1 / 77.27], [0.161, 0, -0.161]]


# f, its Jacobian, y0, t1, and the size below which an entry's error is absolute.
STIFF = [
    (robertson, robertson_jacobian, [1, 0, 0], 1e4, 1e-6),
    (van_der_pol, van_der_pol_jacobian, [2, 0], 2, 1),
    (hires, hires_jacobian, [1, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122, 1e-4),
    (oregonator, oregonator_jacobian, [1, 2, 3], 360, 1e-3),
]


def stiff(index, tol):
    rate, jacobian, y0, t1, size = STIFF[index - 1]
    sol = solve_ivp(rate, (0, t1), y0, method="Radau", jac=jacobian, rtol=tol, atol=tol * size)
    if not sol.success:
        sys.exit(sol.message)
    return sol.y[:, -1]


def main(task, size, control, count):
    started = time.process_time()
    if task == "stiff":
        answer = stiff(int(size), float(control))
    else:
        answer = {"paper": paper, "energies": energies}[task](float(control), int(count))
    print(time.process_time() - started, *map(float, answer), sep="\n")


if len(sys.argv) == 1:
    print("SciPy", scipy.__version__)
else:
    main(*sys.argv[1:])
