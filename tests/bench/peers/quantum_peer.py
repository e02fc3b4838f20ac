"""The driven Ising chain by SciPy's DOP853 on CSR, and by QuTiP. See peer.h.

SIZE is the number of spins, and CONTROL the tolerance. The time is the mean of COUNT solutions.
"""
import math
import sys
import time
import warnings

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

warnings.simplefilter("ignore")
import qutip  # noqa: E402

END, DECAY = 10, 0.1


def field(t, _args=None):
    return 1 + 0.5 * math.sin(2 * t)


def dop853(n, tol):
    def at(op, k):
        return sp.kron(sp.kron(sp.identity(1 << k), op), sp.identity(1 << n - k - 1), format="csr")

    x, z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
    flips = 1j * sum(at(x, k) for k in range(n))
    bonds = 1j * sum(at(z, k) @ at(z, k + 1) for k in range(n - 1))
    y0 = np.zeros(1 << n, complex)
    y0[0] = 1
    return solve_ivp(lambda t, y: bonds @ y + field(t) * (flips @ y), (0, END), y0, "DOP853",
                     t_eval=[END], rtol=tol, atol=tol / 2 ** (n / 2)).y[:, -1]


def by_qutip(n, tol, decays):
    def at(op, k):
        return qutip.tensor([op if j == k else qutip.qeye(2) for j in range(n)])

    bonds = sum(at(qutip.sigmaz(), k) * at(qutip.sigmaz(), k + 1) for k in range(n - 1))
    H = [-bonds, [-sum(at(qutip.sigmax(), k) for k in range(n)), field]]
    y0 = qutip.basis([2] * n, [0] * n)
    options = qutip.Options(rtol=tol, atol=tol / 2 ** (n if decays else n / 2), nsteps=10**8,
                            normalize_output=False, tidy=False)
    qutip.settings.auto_tidyup = False
    if not decays:
        return qutip.sesolve(H, y0, [0, END], options=options).states[-1].full().ravel()
    jumps = [math.sqrt(DECAY) * at(qutip.sigmam(), k) for k in range(n)]
    return qutip.mesolve(H, y0, [0, END], jumps, options=options).states[-1].full().ravel()


TASKS = {"dop853": dop853, "sesolve": lambda n, tol: by_qutip(n, tol, False),
         "mesolve": lambda n, tol: by_qutip(n, tol, True)}


def main(task, size, control, count):
    started = time.process_time()
    for _ in range(int(count)):
        y = TASKS[task](int(size), float(control))
    print((time.process_time() - started) / int(count), *y.real, *y.imag, sep="\n")


if len(sys.argv) == 1:
    print("QuTiP", qutip.__version__)
else:
    main(*sys.argv[1:])
