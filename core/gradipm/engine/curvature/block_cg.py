"""Block conjugate gradients: the iterations of a solve whose probes run side by side.

The first direction of a block is the one that a serial solve would take. The others continue
Krylov spaces of random vectors, whose extreme curvatures would have slowed later iterations.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gradipm.engine.curvature.newton_solve import NewtonSolve
from gradipm.engine.curvature.probes import Probed, Product
from gradipm.engine.vectors import random_signs
from gradipm.protocols import Array

# What is left of a direction that is nearly known already would be mostly the probes' error.
_NEW_SHARE = 1e-3
# Conjugating against more than these costs more than learning them does.
_MOST_DIRECTIONS = 400


def iterate_in_blocks(
    hessian: Probed, solve: NewtonSolve, is_done: Callable[[NewtonSolve], bool], most: int
) -> None:
    """One cycle of iterations with one preconditioner, and a block of products each."""
    size, width = len(solve.x), hessian.width
    solve.restart(room := min(most * width, size, max(_MOST_DIRECTIONS, width)), 2 * size)
    seeds: list[Array] = []
    ratio, gain = 1, 0
    while True:
        solve.tested(is_done)
        if solve.converged or solve.count == room or solve.needs_restart(gain):
            return
        seeds = [solve.residual, *seeds, *_random(hessian, width)][: min(width, room - solve.count)]
        block = _independent(seeds, solve)
        products = hessian.times_each(block[:, :size], ratio)
        solve.iterations += 1
        if not products or products[0] is None:
            return
        first, before = solve.count, solve.decrement
        _advance(solve, block, products)
        if solve.count == first:
            return
        ratio, gain = products[0].curvature, solve.decrement - before
        seeds = list(solve.products[first + 1 :])


def _advance(solve: NewtonSolve, block: Array, products: Sequence[Product | None]) -> None:
    """Along each direction of the block, made conjugate to those before it there."""
    size, first = len(solve.x), solve.count
    changes: list[Array] = []
    for whole, product in zip(block, products, strict=True):
        if product is None:
            continue
        overlaps = solve.products[first:] @ whole[:size]
        direction = whole - overlaps @ solve.directions[first:]
        image = product.hessian_times - overlaps @ solve.products[first:]
        if not (curvature := direction[:size] @ image) > _NEW_SHARE * product.curvature:
            continue
        length = solve.advance(direction, image, curvature)
        if solve.in_sets is not None:
            change = product.in_sets - sum(map(np.multiply, overlaps, changes))
            solve.in_sets = solve.in_sets + change * length
            changes.append(change / solve.backend.sqrt(curvature))


def _random(hessian: Probed, count: int) -> list[Array]:
    """Right sides about as the Hessian would spread them."""
    local = hessian.local
    generator = np.random.default_rng(local.sets.budget.gradient_calls)
    sizes = np.abs(local.gradient) + np.abs(local.gradient).min() + hessian.backend.epsilon
    return [
        local.G.transposed_times(sizes * random_signs(generator, len(sizes))) for _ in range(count)
    ]


def _independent(seeds: list[Array], solve: NewtonSolve) -> Array:
    """The seeds' directions: conjugate to those done, and orthonormal for the preconditioner."""
    size, backend = len(solve.x), solve.backend
    block = np.empty((0, 2 * size), dtype=solve.x.dtype)
    for seed in seeds:
        direction = np.concatenate([solve.preconditioner.apply(seed), seed])
        whole = direction[:size] @ seed
        for _ in range(2):  # The second pass removes the rounding error of the first.
            direction = solve.conjugated(direction)
            direction -= (block[:, size:] @ direction[:size]) @ block
        squared = direction[:size] @ direction[size:]
        if squared > whole * backend.sqrt(backend.epsilon) * bool(len(block)):
            block = np.vstack([block, direction / backend.sqrt(squared)])
    return block
