"""Optional abilities: small protocols that a plugin may also satisfy. None is ever required."""

from gradipm.abilities.backends import (
    DenseSolver,
    Exporter,
    Multiplier,
    Outpaced,
    Rigorous,
    SparseSolver,
    SparseSystem,
    is_definite,
    product,
)
from gradipm.abilities.backends import faster_way as faster_way
from gradipm.abilities.barriers import (
    AssembledHessian,
    Assembly,
    Batched,
    CheapMembership,
    Cone,
    Congruent,
    ConvexFunction,
    DualCone,
    DualGradient,
    DualOf,
    ExactBlock,
    ExactHessian,
    FactoredInverse,
    Joinable,
    KnownDual,
    NesterovTodd,
    Portable,
    Repeated,
    Sampled,
    Semidefinite,
    SparseHessian,
    Structured,
    Tiltable,
    TiltedSample,
)
from gradipm.abilities.barriers import is_batched as is_batched
from gradipm.abilities.barriers import is_cone as is_cone
from gradipm.abilities.barriers import is_congruent as is_congruent
from gradipm.abilities.barriers import is_portable as is_portable
from gradipm.abilities.barriers import parts_of as parts_of
from gradipm.abilities.detection import offers
from gradipm.abilities.preconditioners import Forewarned, Limited, RankOne, Rebuilt, Restartable

__all__ = [
    "AssembledHessian",
    "Assembly",
    "Batched",
    "CheapMembership",
    "Cone",
    "Congruent",
    "ConvexFunction",
    "DenseSolver",
    "DualCone",
    "DualGradient",
    "DualOf",
    "ExactBlock",
    "ExactHessian",
    "Exporter",
    "FactoredInverse",
    "Forewarned",
    "Joinable",
    "KnownDual",
    "Limited",
    "Multiplier",
    "NesterovTodd",
    "Outpaced",
    "Portable",
    "RankOne",
    "Rebuilt",
    "Repeated",
    "Restartable",
    "Rigorous",
    "Sampled",
    "Semidefinite",
    "SparseHessian",
    "SparseSolver",
    "SparseSystem",
    "Structured",
    "Tiltable",
    "TiltedSample",
    "is_definite",
    "offers",
    "product",
]
