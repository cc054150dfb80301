"""The `adaptive` schedule: a primal barrier method with one learned preconditioner.

**Problem** (`reduction.py`). The equalities are eliminated by `x = origin + N y`. What is left is
to minimise `y.P y / 2 + cost.y`, with the slack `G y + h` in sets whose barrier is phi.

**Path** (`path.py`). With `mu = theta mu_0`, its point at theta minimises

    F(y) = (y.P y / 2 + (cost + theta cost_shift).y) / mu
           + phi(G y + h + theta slack_shift) + sum(weights (y - anchor)^2) / 2

The shifts make the start (`start/`) the exact minimiser at theta = 1, and vanish as theta does.
The last term is a weak `ProximalTerm`. It is the method's regularisation: along a direction that
no set involves there is no other curvature. Its share of the dual residual vanishes too.

**Newton system** (`linear.py`). There is no KKT matrix, only the normal equations

    H d = -F'(y),   with   H = G' phi'' G + P / mu + diag(weights)

Conjugate gradients solve them (`engine/curvature`). Each product with H is a difference of two
gradients, a *probe*, unless every barrier has a formula for it.

**Scaling**. The preconditioner W stands in for the inverse of H, and learns from the products of
each solve (`gradipm/preconditioners`). The code's `decrement` is `d.H d`, which is the square
of the Newton decrement.

**Step** (`adaptive.py`). The predictor extrapolates the last centres to a smaller theta, and the
corrector takes damped Newton steps from there (`corrector.py`). If the solution proves larger than
the start, the path begins again further out (`restarts.py`).

**Dual** (`dual.py`). `z = -mu (phi' + phi'' G d)` solves the dual equations, and is feasible if the
decrement is below 1.

**Loop** (`run.py`). It has the stopping test. After a stall it follows two auxiliary programs for a
certificate (`certificates.py`). `sampled/` has all that differs for sampled barriers, and
`gradipm/theory` has the paper's own short steps.

References:
    Vladu (2023), "Interior Point Methods with a Gradient Oracle": the probes and the learning.
    Nesterov and Nemirovskii (1994): self-concordance, damped Newton steps, and the dual estimate.
    Nesterov, Todd and Ye (1999): infeasible starts, by shifts of the data.
    Fiacco and McCormick (1968): extrapolation along the path.
"""
