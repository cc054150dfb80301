"""An ability counts only while the gradient that it was written for does."""

from typing import Protocol

import numpy as np
import pytest
from support import assert_optimal

import gradipm
from gradipm.abilities import offers
from gradipm.testing import check_barrier
from gradipm_barriers import Nonnegative, SecondOrder


def narrowed(cone, s, backend):
    """The gradient for `t >= 2 |x|`."""
    stretch = backend.array([1] + [2] * (s.shape[-1] - 1))
    gradient = SecondOrder.gradient(cone, s * stretch, backend)
    return None if gradient is None else gradient * stretch


class Narrow(SecondOrder):
    gradient = narrowed


class Wrapper:
    def __init__(self, size):
        self.inner = SecondOrder(size)

    def __getattr__(self, name):
        return getattr(self.inner, name)

    def gradient(self, s, backend):
        return narrowed(self.inner, s, backend)


@pytest.mark.parametrize("kind", [Narrow, Wrapper])
@pytest.mark.parametrize("schedule", [None, "adaptive", "blocks"])
@pytest.mark.parametrize("size", [3, 25])
def test_a_new_gradient_brings_a_new_set(kind, schedule, size):
    axes = np.eye(size)
    problem = gradipm.Problem(axes[0], gradipm.Constraint(kind(size)), A=axes[1:2], b=[3])
    result = gradipm.solve(problem, schedule=schedule)
    assert_optimal(result, 6)
    assert result.hessian_products == 0
    assert offers(kind(size), "is_cone")


def test_the_kit_checks_what_the_engine_would_use():
    assert not offers(Narrow(3), "hessian")
    check_barrier(Narrow(3))


def test_a_subclass_is_not_replaced_by_its_parents_pieces():
    class Tilted(Nonnegative):
        def interior_point(self, backend):
            return backend.array([1, 2])

        def gradient(self, s, backend):
            first, second = s[0], s[1] - s[0]
            is_inside = first > 0 and second > 0
            return np.array([1 / second - 1 / first, -1 / second]) if is_inside else None

    problem = gradipm.Problem([0, 1], gradipm.Constraint(Tilted(2)), A=[[1, 0]], b=[4])
    assert_optimal(gradipm.solve(problem), 4)


def test_an_ability_that_is_named_again_counts():
    class Counted(SecondOrder):
        hessian = SecondOrder.hessian

        def gradient(self, s, backend):
            return super().gradient(s, backend)

    assert offers(Counted(3), "hessian")
    assert not offers(Counted(3), "dual_contains")


def test_a_subclass_that_only_wraps_the_gradient_is_still_split():
    shapes = set()

    class Watched(Nonnegative):
        def gradient(self, s, backend):
            shapes.add(s.shape)
            return super().gradient(s, backend)

    problem = gradipm.Problem([1, 2, 3], gradipm.Constraint(Watched(3)), A=[[1, 1, 1]], b=[4])
    assert_optimal(gradipm.solve(problem), 4)
    assert (3, 1) in shapes


def test_an_attribute_from_a_parents_constructor_is_outdated_too():
    class Parent(gradipm.Barrier, Protocol):
        def has_gradient_at(self, s, backend):
            return True

    class Ball(Parent):
        def __init__(self):
            self.is_portable = True

        def gradient(self, s, backend):
            return s

    class Larger(Ball):
        def gradient(self, s, backend):
            return s / 2

    for member in "is_portable", "has_gradient_at":
        assert offers(Ball(), member)
        assert not offers(Larger(), member)
