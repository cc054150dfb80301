"""Sorts the sets into batches, each with the `BatchModel` of its kind."""

from collections.abc import Callable

from gradipm.engine.blocks.sets.batches import ConeBatch
from gradipm.engine.blocks.sets.epigraphs import Epigraphs
from gradipm.engine.blocks.sets.exact import ExactCones, has_exact_block
from gradipm.engine.blocks.sets.factored import FactoredCones, is_factored
from gradipm.engine.blocks.sets.probed import ProbedCones
from gradipm.engine.blocks.sets.scaling import BatchModel
from gradipm.engine.budget import CallCounter
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets


def batch_models(sets: Sets) -> list[BatchModel]:
    """Of all but the inequalities."""
    alike: dict[tuple[Callable[[ConeBatch], BatchModel], object], list[Group]] = {}
    for group in sets.groups:
        if group.is_inequality:
            continue
        if is_factored(group, sets):
            alike[FactoredCones, group] = [group]
        elif has_exact_block(group, sets):
            alike[ExactCones, group] = [group]
        else:
            kind = Epigraphs if group.is_epigraph else ProbedCones
            alike.setdefault((kind, (len(group.interior), group.is_cone)), []).append(group)
    return [
        kind(ConeBatch(groups, sets.backend, CallCounter(sets.budget), sets.workers))
        for (kind, _), groups in alike.items()
    ]
