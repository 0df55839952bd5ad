"""Maximum likelihood levels by EM, one connected component at a time, accelerated by SQUAREM."""

import numpy as np

from isoquant_cli.arrays import Floats, Int32s, Int64s
from isoquant_cli.formats.names import offsets_of
from isoquant_cli.jit import inner_kernel
from isoquant_cli.mixture.classes import Sparse, components

SMALLEST_COUNT = 1e-12  # keeps a level that is dying out from ever reaching zero, where EM could not revive it


def maximise_likelihood(
    classes: Sparse, counts: Floats, effective: Floats, prior: Floats, tolerance: float, most_cycles: int
) -> tuple[Floats, int]:
    """Each column's level, in fragments per effective base, and the number of components that did not converge.

    A component has converged when an EM step moves no count by more than `tolerance` times its own counting error.
    `prior` holds imagined fragments of each column.
    """
    root = components(classes.offsets, classes.columns, len(effective))
    component = np.unique(root, return_inverse=True)[1]
    used = np.flatnonzero(counts > 0)
    class_component = component[classes.columns[classes.offsets[used]]]
    size = int(component.max(initial=-1)) + 1
    levels = np.zeros((4, len(effective)))
    unfinished = _solve_components(
        *(*classes, counts, effective, prior),
        *(offsets_of(np.bincount(class_component, minlength=size)), used[np.argsort(class_component, kind="stable")]),
        *(offsets_of(np.bincount(component)), np.argsort(component, kind="stable")),
        *(levels, tolerance, most_cycles),
    )
    return levels[0].copy(), unfinished


@inner_kernel
def _solve_components(
    offsets: Int64s,
    columns: Int32s,
    weights: Floats,
    counts: Floats,
    effective: Floats,
    prior: Floats,
    class_offsets: Int64s,
    class_order: Int64s,
    column_offsets: Int64s,
    column_order: Int64s,
    levels: Floats,
    tolerance: float,
    most_cycles: int,
) -> int:
    start, once, twice, leap = levels[0], levels[1], levels[2], levels[3]
    unfinished = 0
    for component in range(len(class_offsets) - 1):
        rows = class_order[class_offsets[component] : class_offsets[component + 1]]
        members = column_order[column_offsets[component] : column_offsets[component + 1]]
        if not len(rows):
            continue
        model = (offsets, columns, weights, counts, effective, prior, rows, members)
        for column in members:
            start[column] = 1.0
        longest, converged = 1.0, False
        for _ in range(most_cycles):
            _step(*model, start, once)
            likelihood = _step(*model, once, twice)
            first_norm, second_norm, converged = 0.0, 1e-300, True
            for column in members:
                change, length = twice[column] - once[column], effective[column]
                converged = converged and (change * length) ** 2 <= tolerance**2 * (1 + twice[column] * length)
                first_norm += ((once[column] - start[column]) * length) ** 2
                second_norm += ((change - once[column] + start[column]) * length) ** 2
            stride = min(max(np.sqrt(first_norm / second_norm), 1.0), longest)
            for column in members:
                first, second = once[column] - start[column], twice[column] - 2 * once[column] + start[column]
                leap[column] = max(start[column] + 2 * stride * first + stride**2 * second, twice[column] / 10)
            if not converged and _step(*model, leap, start) >= likelihood:
                longest *= 3 if stride == longest else 1
                continue
            longest = max(1.0, stride / 3)
            for column in members:
                start[column] = twice[column]
            if converged:
                break
        unfinished += not converged
    return unfinished


@inner_kernel
def _step(
    offsets: Int64s,
    columns: Int32s,
    weights: Floats,
    counts: Floats,
    effective: Floats,
    prior: Floats,
    rows: Int64s,
    members: Int64s,
    levels: Floats,
    updated: Floats,
) -> float:
    """One EM step from `levels` into `updated`. Returns the Poisson log likelihood of `levels`."""
    likelihood = 0.0
    for column in members:
        updated[column] = 0
    for row in rows:
        rate = 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            rate += weights[entry] * levels[columns[entry]]
        likelihood += counts[row] * np.log(rate)
        scale = counts[row] / rate
        for entry in range(offsets[row], offsets[row + 1]):
            updated[columns[entry]] += weights[entry] * scale
    for column in members:
        likelihood -= levels[column] * effective[column]
        if prior[column] > 0:
            likelihood += prior[column] * np.log(levels[column])
        updated[column] = max(updated[column] * levels[column] + prior[column], SMALLEST_COUNT) / effective[column]
    return likelihood
