"""The `blocks` schedule: a primal-dual method on the homogeneous self-dual embedding.

**Problem** (`standard_form.py`). Minimise `x.P x / 2 + c.x` with `M x + q = s` and s in a cone K.
K is a product of zeros (the equalities), of batches of curved cones, and of half-lines. Its
barrier has the gradient g and the parameter nu.

**Embedding** (`iterate.py`). With the dual z, and two numbers tau and kappa, the residuals are

    r_dual   = P x + c tau - M' z
    r_primal = M x + q tau - s
    r_gap    = c.x + x.P x / tau + q.z + kappa

On the central path `z = -mu g(s)` and `tau kappa = mu`, and the residuals shrink in step with
`mu = (s.z + tau kappa) / (nu + 1)`. Curved cones may count with a weight in g and nu. Where the
path ends, `x / tau` is a solution; or else kappa is positive, and x or z is a certificate
(`readout.py`).

**Scaling** (`sets/`). W is block diagonal, with `W z = s`. It is `s / z` on a half-line, and zero
on an equality, whose ds is zero.
On a cone it is positive definite. A symmetric cone can give it (`sets/exact.py`). Otherwise it
comes from the barrier's inverse Hessian, which is probed or given (`sets/cones.py`).
`sets/epigraphs.py` has the one other kind of set.

**Newton system** (`newton.py`). For a centring parameter sigma, a direction solves

    P dx + c dtau - M' dz                                       = -(1 - sigma) r_dual
    M dx + q dtau - ds                                          = -(1 - sigma) r_primal
    (c + 2 P x / tau).dx - (x.P x / tau^2) dtau + q.dz + dkappa = -(1 - sigma) r_gap
    ds + W dz                                                   = W target.z - s
    kappa + dkappa + (kappa / tau) dtau                         = target.kappa

The predictor has sigma = 0 and a target of zero. The corrector's target is `-sigma mu g` and
`sigma mu / tau`, less the predictor's second-order term.

**KKT system** (`kkt.py`). Eliminating ds and dkappa leaves, apart from one row and column for dtau,

    [ P + primal I        M'      ] [  dx ]
    [      M         -W - dual I  ] [ -dz ]

where `primal` and `dual` are the static `Regularisation`. The rows of bounds get none, and are
eliminated first. The `L D L'` factors precondition iterative refinement on the Newton system.

**Step** (`step.py`). Mehrotra's predictor and corrector, Gondzio's further corrections, and a
backtracking search that keeps the iterate in a neighbourhood of the path (`line_search.py`).

**Loop** (`schedule.py`). It starts cold or warm (`start.py`), and has the stopping test.

References:
    Ye, Todd and Mizuno (1994), and Andersen and Ye (1999): the embedding, and its quadratic term.
    Goulart and Chen (2024), "Clarabel": the same embedding and KKT system.
    Nesterov and Todd (1997), and Dahl and Andersen (2022): the scaling, and its second-order term.
    Skajaa and Ye (2015): a neighbourhood that needs only the primal barrier.
    Mehrotra (1992), and Gondzio (1996): the predictor and the correctors.
    Vanderbei (1995): quasi-definite matrices, which need no pivoting.
"""
