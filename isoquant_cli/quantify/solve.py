"""The counts of a whole sample's columns, by maximum likelihood or from the posterior."""

import logging
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from isoquant_cli.arrays import Float32s, Floats, Int64s
from isoquant_cli.library.model import Library
from isoquant_cli.mixture.blocks import Blocks
from isoquant_cli.mixture.em import maximise_likelihood
from isoquant_cli.mixture.model import Mixture
from isoquant_cli.mixture.posterior import Estimate, Sampler, alike_pairs
from isoquant_cli.mixture.prior import Prior
from isoquant_cli.quantify.multimapped import Sharing, shared_out, with_shared_classes
from isoquant_cli.quantify.settings import QuantifySettings
from isoquant_cli.workers import run_tasks

logger = logging.getLogger(__name__)

FINAL_TOLERANCE, STARTING_TOLERANCE, MOST_CYCLES = 1e-4, 1e-2, 2000  # of the EM
LEAST_COUNT = 0.01  # below which a maximum likelihood count is zero
NO_DISPERSION = 1e-6
BLOCKS_PER_TASK = 200


class Solution(NamedTuple):
    """By column of the mixture."""

    counts: Floats
    effective: Floats
    alike: Int64s  # pairs of columns
    replicates: Float32s  # by [replicate, column]
    placed: float  # fragments that fit some column, expressed or not


def solve(
    mixture: Mixture, sharing: Sharing, seeds: Int64s, library: Library, settings: QuantifySettings, workers: int
) -> Solution:
    effective = mixture.effective
    by_em = settings.method == "em"
    classes, counts, pull = with_shared_classes(mixture, sharing)
    tolerance = FINAL_TOLERANCE if by_em else STARTING_TOLERANCE
    start, unfinished = maximise_likelihood(classes, counts, effective, pull, tolerance, MOST_CYCLES)
    if unfinished:
        logger.warning(
            "The EM did not converge for %d groups of transcripts; their last estimates are used.", unfinished
        )
    mixture = shared_out(mixture, sharing, start)

    # Copies of a fragment add to the variance of a count, as if there were fewer fragments.
    independent = (1 - library.duplicate_share) / (1 + library.duplicate_share)
    blocks = Blocks(mixture, start, library.dispersion if settings.overdispersion else NO_DISPERSION, independent)
    sampler = Sampler(
        start, effective, seeds, library.nascent_level, not settings.all_expressed, _first_prior(mixture, start)
    )
    if settings.bootstraps or not by_em:
        sampler = sampler.fitted_to(blocks, workers)
    levels, alike = start * (start * effective >= LEAST_COUNT), [np.zeros((0, 2), np.int64)]
    replicates = np.zeros((settings.bootstraps, len(start)), np.float32)
    tasks = list(pairwise([*range(0, len(blocks), BLOCKS_PER_TASK), len(blocks)]))
    solve_blocks = partial(_solve_blocks, blocks, sampler, settings, independent)
    for estimates, drawn in run_tasks(solve_blocks, tasks, workers, "Estimating"):
        columns = np.concatenate([estimate.columns for estimate in estimates])
        replicates[:, columns] = drawn
        alike += [estimate.alike for estimate in estimates]
        if not by_em:
            levels[columns] = np.concatenate([estimate.levels for estimate in estimates])
    return Solution(mixture.allocate(levels), effective, np.concatenate(alike), replicates, float(mixture.counts.sum()))


def _first_prior(mixture: Mixture, levels: Floats) -> Prior:
    """The default, with the share and the levels of the genes that have fragments."""
    _, first = np.unique(mixture.gene, return_index=True)
    expressed = mixture.gene_sums(levels * mixture.effective)[first] >= 1
    if expressed.sum() < 20:
        return Prior(level_sd=4.0)
    logs = np.log(mixture.gene_sums(levels)[first][expressed])
    return Prior(level_mean=float(logs.mean()), level_sd=max(float(logs.std()), 1.5))


def _solve_blocks(
    blocks: Blocks, sampler: Sampler, settings: QuantifySettings, independent: float, task: tuple[int, int]
) -> tuple[list[Estimate], Float32s]:
    estimates, drawn = [], []
    for number in range(*task):
        block = blocks[number]
        if settings.method == "em":
            levels, effective = sampler.start[block.columns], sampler.effective[block.columns]
            levels *= levels * effective >= LEAST_COUNT
            estimates.append(Estimate(block.columns, levels, block.columns[alike_pairs(block, levels, effective)]))
        else:
            estimates.append(sampler.estimate(block))
        if settings.bootstraps:
            drawn.append(sampler.replicates(block, settings.bootstraps, independent))
    size = sum(len(estimate.columns) for estimate in estimates)
    return estimates, np.concatenate(drawn, axis=1, dtype=np.float32) if drawn else np.zeros((0, size), np.float32)
