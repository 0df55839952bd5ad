"""How many of a gene's isoforms are expressed, and how unequally: a prior that is learned from the sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from isoquant_cli.arrays import Floats

# The candidates for the three numbers that shape the count of expressed isoforms
INCLUSIONS = (0.05, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.72, 0.85, 0.95)
DECLINES = (0.0, 0.2, 0.4, 0.6)
CONCENTRATIONS = (3.0, 10.0, 40.0)
TYPICAL_RIVALS = 5  # `inclusion` holds for a gene with this many isoforms beside the first
LEAST_SPREAD = 0.3
SPREAD_PRIOR = 3.0  # the default spread counts as this many isoforms


@dataclass(frozen=True)
class Prior:
    gene_on: float = 0.8  # P(a gene is expressed)
    inclusion: float = 0.35  # P(each further isoform of an expressed gene is)
    decline: float = 0.2  # that chance falls with this power of the number of isoforms
    concentration: float = 10.0  # and varies between genes as a beta distribution whose parameters have this sum
    spread: float = 1.5  # standard deviation of the log levels of a gene's expressed isoforms
    level_mean: float = -3.0  # of the log of their sum
    level_sd: float = 2.5


class Evidence(NamedTuple):
    """What a gene's posterior says of the prior."""

    sizes: Floats  # P(number of expressed isoforms), from 0 to all
    scatter: float  # expected sum of squares of their log levels about the mean
    freedom: float  # and its expected degrees of freedom


def evidence_of(draws: Floats, annotated: int) -> Evidence:
    expressed = draws > 0
    sizes, logs = expressed.sum(axis=1), np.log(np.where(expressed, draws, 1))
    scatter = (logs**2).sum(axis=1) - logs.sum(axis=1) ** 2 / np.maximum(sizes, 1)
    shares = np.bincount(sizes, minlength=annotated + 1) / len(draws)
    return Evidence(shares, float(scatter.mean()), float(np.maximum(sizes - 1, 0).mean()))


def _log_set_chances(annotated: int, inclusion: Floats, decline: Floats, concentration: Floats) -> Floats:
    """log P(one particular set of 1, 2, ... isoforms) in an expressed gene, for each candidate prior."""
    rivals = annotated - 1
    chance = np.minimum(inclusion * (max(rivals, 1) / TYPICAL_RIVALS) ** -decline, 0.97)

    def rising(start: Floats) -> Floats:
        steps = np.log(start[:, None] + np.arange(rivals))
        return np.concatenate((np.zeros((len(start), 1)), np.cumsum(steps, axis=1)), axis=1)

    others = rising(chance * concentration) + rising((1 - chance) * concentration)[:, ::-1]
    # Any of the set's members may be the one that every expressed gene has.
    return others - rising(concentration)[:, -1:] + np.log(np.arange(1, annotated + 1) / annotated)


@cache
def by_size(prior: Prior, annotated: int) -> Floats:
    """The log prior's terms that depend only on the number of expressed isoforms."""
    shape = (np.array([value]) for value in (prior.inclusion, prior.decline, prior.concentration))
    sizes = np.arange(1, annotated + 1)
    root = math.sqrt(2 * math.pi)
    densities = -(sizes - 1) * math.log(prior.spread * root) - np.log(sizes) / 2 - math.log(prior.level_sd * root)
    expressed = math.log(prior.gene_on) + _log_set_chances(annotated, *shape)[0] + densities
    return np.append(math.log(1 - prior.gene_on), expressed)


def refitted(prior: Prior, genes: Sequence[Evidence]) -> Prior:
    """One step of EM over these genes."""
    default = Prior()
    scatter = sum(gene.scatter for gene in genes) + SPREAD_PRIOR * default.spread**2
    spread = math.sqrt(scatter / (sum(gene.freedom for gene in genes) + SPREAD_PRIOR))
    candidates = np.array(list(product(INCLUSIONS, DECLINES, CONCENTRATIONS)))
    distances = (candidates - (default.inclusion, default.decline, default.concentration)) / (0.3, 0.2, 30)
    scores = -(distances**2).sum(axis=1) / 2
    for annotated in sorted({len(gene.sizes) - 1 for gene in genes}):
        sizes = sum(gene.sizes[1:] for gene in genes if len(gene.sizes) - 1 == annotated)
        scores += (_log_set_chances(annotated, *candidates.T) * sizes).sum(axis=1)
    inclusion, decline, concentration = candidates[np.argmax(scores)].tolist()
    return replace(
        prior, inclusion=inclusion, decline=decline, concentration=concentration, spread=max(spread, LEAST_SPREAD)
    )
