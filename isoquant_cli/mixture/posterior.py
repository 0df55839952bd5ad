"""From a block's posterior to the levels that are reported, their groups and their replicates."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isoquant_cli.arrays import Bools, Floats, Int64s
from isoquant_cli.mixture.blocks import LEAST_RATE, STRAY_RATE, Block, Blocks
from isoquant_cli.mixture.prior import Prior, by_size, evidence_of, refitted
from isoquant_cli.mixture.sampler import log_likelihood, run_chain

BURN_IN, DRAWS, SWEEPS = 15, 64, 8  # draws discarded and kept, and moves of each column between two
LEARNING_ROUNDS, LEARNING_DRAWS, LEARNING_GENES, LEARNING_FRAGMENTS = 4, 12, 200, 50
MOST_LEARNING_ISOFORMS = 40
REPLICATE_SWEEPS = 24
LEAST_START = 0.3  # fragments: an isoform with fewer by maximum likelihood starts as absent
CALLED = 0.5  # the posterior probability from which an isoform is reported
TELLING = 1.0  # a loss of log likelihood that tells two isoforms apart


class Estimate(NamedTuple):
    """Of one block."""

    columns: Int64s
    levels: Floats
    alike: Int64s  # pairs of columns that the reads cannot tell apart


@dataclass(frozen=True)
class Sampler:
    """What the chains of all blocks share. The arrays hold a value for each column of the mixture."""

    start: Floats  # the maximum likelihood levels
    effective: Floats
    seeds: Int64s
    nascent_level: float
    may_vanish: bool
    prior: Prior

    def draw(self, block: Block, draws: int, sweeps: int, stream: int, burn_in: int = BURN_IN) -> Floats:
        """Levels by [draw, column]. Each `stream` is another run of random numbers."""
        effective, levels = self.effective[block.columns], self.start[block.columns]
        isoforms = slice(block.isoforms)
        nascent = math.log(max(self.nascent_level, 1e-4) * levels.sum() + LEAST_RATE)
        fragments = levels * effective
        if self.may_vanish:
            levels[isoforms] *= fragments[isoforms] >= min(LEAST_START, fragments[isoforms].max())
        else:
            levels[isoforms] = np.maximum(levels[isoforms], LEAST_START / effective[isoforms])
        levels[block.isoforms :] = np.maximum(levels[block.isoforms :], math.exp(nascent - 3))
        found = np.empty((burn_in + draws, len(levels)))
        run_chain(
            block.weights,
            block.counts,
            _rates(block, levels),
            effective,
            block.fullness[isoforms],
            by_size(self.prior, block.fullness),
            np.array(
                [
                    self.prior.spread,
                    self.prior.level_mean,
                    self.prior.level_sd,
                    nascent,
                    self.prior.favour,
                    self.prior.tilt,
                ]
            ),
            self.may_vanish,
            max(min(4 / math.sqrt(1 + fragments.sum()), 2.0), 0.05),
            sweeps,
            np.array([self.seeds[block.columns[0]] << 8 | stream], np.uint64),
            levels,
            found,
        )
        return found[burn_in:]

    def with_learned_prior(self, blocks: Blocks) -> "Sampler":
        """Empirical Bayes, on genes that are deep enough to show their isoforms."""
        telling = (blocks.fragments >= LEARNING_FRAGMENTS) & (blocks.annotated > 1)
        numbers = np.flatnonzero(telling & (blocks.annotated <= MOST_LEARNING_ISOFORMS))
        chosen = [blocks[number] for number in numbers[:: len(numbers) // LEARNING_GENES + 1]]
        sampler = self
        # Few genes are cheap, and make up for their number with longer chains.
        draws = LEARNING_DRAWS * min(max(LEARNING_GENES // (2 * len(chosen) + 1), 1), 8)
        for stream in range(LEARNING_ROUNDS if chosen else 0):
            genes = [
                evidence_of(
                    sampler.draw(block, draws, SWEEPS, 2 + stream, draws // 2)[:, : block.isoforms], block.fullness
                )
                for block in chosen
            ]
            sampler = replace(sampler, prior=refitted(sampler.prior, genes))
        return sampler

    def estimate(self, block: Block) -> Estimate:
        """The median level of each isoform that is more likely expressed than not, given that it is."""
        draws = np.sort(self.draw(block, DRAWS, SWEEPS, 0), axis=0)
        expressed = np.count_nonzero(draws, axis=0)
        levels = draws[np.minimum(DRAWS - (expressed + 1) // 2, DRAWS - 1), np.arange(len(expressed))]
        levels *= _called(block, expressed / DRAWS)
        return Estimate(block.columns, levels, block.columns[alike_pairs(block, levels, self.effective[block.columns])])

    def replicates(self, block: Block, number: int, independent: float) -> Floats:
        """Counts by [replicate, column]: the fragments shared out by a draw, and then counted anew."""
        draws = self.draw(block, number, REPLICATE_SWEEPS, 1, BURN_IN // 2)
        classes = slice(len(block.fragments))
        weights = np.where(block.weights[:, classes] > STRAY_RATE, block.weights[:, classes], 0)
        rates = np.einsum("dc,cr->dr", draws, weights) + block.base[classes]
        shared_out = draws * np.einsum("dr,cr->dc", independent * block.fragments / rates, weights)
        return np.random.default_rng(self.seeds[block.columns[0]]).gamma(shared_out) / independent


def _rates(block: Block, levels: Floats) -> Floats:
    return block.base + np.einsum("c,cr->r", levels, block.weights)


def _called(block: Block, chances: Floats) -> Bools:
    """The likely isoforms; and where fragments surely come from one of several unlikely ones, the best of those."""
    called = chances >= CALLED
    if chances[~called].sum() < CALLED:
        return called
    fits = block.weights[: block.isoforms, : len(block.fragments)] > STRAY_RATE
    isoforms = called[: block.isoforms]
    chances = chances[: block.isoforms]
    orphans = (np.einsum("c,cr->r", chances, fits) >= 0.9) & ~fits[isoforms].any(axis=0)
    while orphans.any():
        best = np.argmax(chances * (fits[:, orphans] * block.fragments[orphans]).sum(axis=1))
        isoforms[best] = True
        orphans &= ~fits[best]
    return called


def alike_pairs(block: Block, levels: Floats, effective: Floats) -> Int64s:
    """Pairs of isoforms between which all their fragments can be moved, either way, at almost no loss."""
    rates = _rates(block, levels)
    now = log_likelihood(block.counts, rates, block.weights, 0, 0.0, 0, 0.0)

    def loss(source: int, target: int) -> float:
        moved = levels[source] * effective[source] / effective[target]
        return now - log_likelihood(block.counts, rates, block.weights, source, -levels[source], target, moved)

    pairs = [
        (first, second)
        for first in np.flatnonzero(levels[: block.isoforms]).tolist()
        for second in range(block.isoforms)
        if first != second and abs(loss(first, second)) < TELLING and abs(loss(second, first)) < TELLING
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)
