import os
from gradipm.engine.presolve.chordal.patterns import *
from gradipm.engine.presolve.chordal.split import *


def paying_split(data):
    groups = [g for g in data.sets.groups if is_semidefinite(g) and triangle_of(g).order > 50]
    A = float(os.environ.get("A", 2e-5))
    ms = list(
        sparse_matrices(data, groups, lambda t: A + 1e-7 * t.size**2 + 5e-10 * t.size**3, 1e9)
    )
    if os.environ.get("V"):
        import collections

        print([sorted(collections.Counter(map(len, m.tree.cliques)).items()) for m in ms])
    return ChordalSplit.of(data, ms) if ms else None
