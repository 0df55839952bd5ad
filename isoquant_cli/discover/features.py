"""The evidence on each candidate, as the numbers from which its confidence is worked out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoquant_cli.arrays import Bools, Floats, Int64s
from isoquant_cli.discover.classes import FragmentClasses
from isoquant_cli.discover.graph import JOIN, JUNCTION, SEGMENT, Parts, SpliceGraph
from isoquant_cli.discover.junctions import MINOR, ODD, Junctions, look_up
from isoquant_cli.discover.protocol import Protocol
from isoquant_cli.discover.segments import KNOWN_END, STEP
from isoquant_cli.discover.stepwise.run import Searched
from isoquant_cli.discover.structures import Relations, Structures, relate
from isoquant_cli.discover.survey import Survey

Columns = dict[str, NDArray[Any]]

END_WINDOW = 100  # bases on each side of an end in which fragment ends are counted
UPSTREAM = 300  # how far outside an end a junction still speaks against it
FAR = 1e5


def squash(values: NDArray[Any]) -> Floats:
    """Like a logarithm, for numbers of either sign."""
    return np.sign(values) * np.log1p(np.abs(values))


def log_ratio(top: NDArray[Any], bottom: NDArray[Any]) -> Floats:
    return np.log((top + 0.5) / (bottom + 0.5))


@dataclass(frozen=True)
class Evidence:
    """The candidates of one splice graph with all that is known about them."""

    survey: Survey
    graph: SpliceGraph
    classes: FragmentClasses
    searched: Searched
    protocol: Protocol
    structures: Structures
    to_guide: Relations
    known: Bools
    samples: int

    @cached_property
    def steps(self) -> Parts:
        """The parts of all paths, end to end."""
        return self.graph.parts[self.searched.paths]

    @cached_property
    def is_junction(self) -> Bools:
        return self.steps["kind"] == JUNCTION

    @cached_property
    def junctions(self) -> Junctions:
        """In line with `steps`; meaningless where the step is no junction."""
        table = np.concatenate((self.survey.junctions, np.zeros(1, self.survey.junctions.dtype)))
        return table[np.where(self.is_junction, self.steps["origin"], -1)]

    @cached_property
    def level(self) -> Floats:
        return np.ascontiguousarray(self.searched.found["level"])

    @cached_property
    def chosen(self) -> Bools:
        return self.searched.found["chosen"] > 0

    def each(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value of each candidate at each of its steps."""
        return np.repeat(values, self.searched.found["size"])

    def total(self, values: NDArray[Any]) -> Floats:
        return np.add.reduceat(values.astype(np.float64), self.searched.path_offsets[:-1])

    def least(self, values: NDArray[Any], where: Bools, otherwise: float) -> Floats:
        found = np.minimum.reduceat(np.where(where, values, np.inf), self.searched.path_offsets[:-1])
        return np.where(np.isfinite(found), found, otherwise)

    def most(self, values: NDArray[Any], where: Bools, otherwise: float) -> Floats:
        return -self.least(-values, where, -otherwise)


def describe(evidence: Evidence) -> Columns:
    left, right = _end(evidence, -1), _end(evidence, 1)
    minus = evidence.structures.strand < 0
    columns = _search(evidence) | _company(evidence) | _junctions(evidence) | _exons(evidence)
    columns |= {f"five_{name}": np.where(minus, right[name], left[name]) for name in left}
    return columns | {f"three_{name}": np.where(minus, left[name], right[name]) for name in left}


def _search(evidence: Evidence) -> Columns:
    """How the likelihood and the prior rank the model with this isoform against its rivals."""
    found, chosen = evidence.searched.found, evidence.chosen
    sign = np.where(chosen, -1, 1)
    best = np.maximum(found["alone"], np.maximum(found["swap"], found["exchange"]))
    odds = np.where(chosen, -np.log(found["against"] + 1e-12), best - np.log1p(found["against"]))
    return {
        "chosen": chosen,
        "known": evidence.known,
        "odds": squash(odds),
        "gain": squash(found["gain"]),
        "alone": squash(sign * found["alone"]),
        "swap": squash(found["swap"]),
        "exchange": squash(found["exchange"]),
        "against": np.log1p(found["against"]),
        "copies": found["copies"] > 1,
        "level": np.log(evidence.level + 0.05),
        "fragments": np.log1p(evidence.level * evidence.structures.lengths / evidence.protocol.span),
        "exposure": np.log(found["exposure"]),
        "slope": np.clip(found["slope"], 0, 2),
        "private": np.log1p(found["private"]),
        "replaces": found["replaced_level"] > 0,
    }


def _company(evidence: Evidence) -> Columns:
    """How it stands to the annotated isoforms and to the chosen ones around it."""
    numbers, level, to_guide = np.flatnonzero(evidence.chosen), evidence.level, evidence.to_guide
    same = np.where(evidence.chosen, np.cumsum(evidence.chosen) - 1, -1)
    peers = relate(evidence.structures, evidence.structures.take(numbers), level, level[numbers], same)
    others = np.maximum(peers["total"] - evidence.searched.found["replaced_level"], 0)
    columns = {
        "share": np.log((level + 0.05) / (others + level + 0.05)),
        "others": np.log1p(others),
        "rank": np.log1p(peers["above"]),
        "peer_level": log_ratio(np.append(level[numbers], 0)[peers["nearest"]], level),
    }
    for name, relations in (("peer", peers), ("guide", to_guide)):
        columns[f"{name}_within"] = relations["within"]
        columns |= {f"{name}_{key}": np.log1p(relations[key]) for key in ("touching", "extra", "missing", "beyond")}
    return columns


def _junctions(evidence: Evidence) -> Columns:
    junctions, spliced, paths = evidence.junctions, evidence.is_junction, evidence.searched.paths
    weight, level, chosen = junctions["weight"], evidence.each(evidence.level), evidence.each(evidence.chosen)
    users = np.bincount(paths[chosen], minlength=len(evidence.graph.parts))[paths] - chosen
    new, private = spliced & ~junctions["annotated"], spliced & (users == 0)
    share = np.log((weight + 0.1) / (junctions["flank"] + 0.1))
    misfit = log_ratio(weight, evidence.searched.fitted[paths])
    count = evidence.total(spliced)
    return {
        "introns": np.log1p(count),
        "single_exon": count == 0,
        "one_intron": count == 1,
        "weakest": np.log(evidence.least(weight, spliced, 0) + 0.3),
        "weakest_share": evidence.least(share, spliced, 0),
        "weakest_to_level": evidence.least(log_ratio(weight, level), spliced, 0),
        "unseen": np.log1p(evidence.total(spliced & (weight == 0))),
        "new_junctions": np.log1p(evidence.total(new)),
        "new_sites": np.log1p(evidence.total(new * (2 - junctions["known_sites"]))),
        "new_rows": np.log(evidence.least(junctions["rows"], new, 100)),
        "new_share": evidence.least(share, new, 0),
        "new_anchor": np.minimum(evidence.least(junctions["anchor"], new, 30), 30),
        "new_unique": evidence.least(junctions["unique"] / (weight + 1e-9), new, 1),
        "new_mismatches": np.minimum(evidence.most(junctions["mismatches"] / (junctions["rows"] + 1), new, 0), 4),
        "new_longest": np.log1p(evidence.most(junctions["end"] - junctions["start"], new, 0) / 20_000),
        "new_unusual": evidence.most(1.0 * (junctions["motif"] == MINOR) + 2 * (junctions["motif"] == ODD), new, 0),
        "new_repeated": evidence.least(_repeated(junctions, evidence.samples), new, 0),
        "private_junctions": np.log1p(evidence.total(private)),
        "private_seen": np.log1p(evidence.total(private & (weight > 0))),
        "private_most": np.log1p(evidence.most(weight, private, 0)),
        "private_share": evidence.most(share, private, 0),
        "private_bases": np.log1p(evidence.total(evidence.steps["length"] * (users == 0)) / 50),
        "branches": np.log1p(evidence.total(spliced & (users > 0) & (share < np.log(0.75)))),
        "tolls": np.log1p(evidence.total(evidence.steps["toll"])),
        "junction_deficit": evidence.least(misfit, spliced, 0),
        "junction_excess": evidence.most(misfit, spliced, 0),
    }


def _repeated(junctions: Junctions, samples: int) -> Floats:
    """The samples that show a junction, against those that would if its reads fell evenly."""
    return log_ratio(junctions["samples"], samples * (1 - (1 - 1 / samples) ** junctions["rows"]))


def _exons(evidence: Evidence) -> Columns:
    steps, structures, level = evidence.steps, evidence.structures, evidence.each(evidence.level)
    length, depth, fitted = steps["length"], steps["depth"], evidence.searched.fitted[evidence.searched.paths]
    bases, exonic = structures.lengths, steps["kind"] == SEGMENT
    passed = (steps["kind"] == JOIN) & steps["spliced"]
    new, sizeable = exonic & ~steps["annotated"], exonic & (length >= 30)
    above_noise = log_ratio(depth, steps["background"])
    inner = structures.ends - structures.starts
    inner[structures.offsets[:-1]] = inner[structures.offsets[1:] - 1] = 0
    return {
        "length": np.log(bases),
        "longest_inner": np.log1p(np.maximum.reduceat(inner, structures.offsets[:-1]) / 300),
        "new_bases": np.log1p(evidence.total(length * new) / 50),
        "passed_sites": np.log1p(evidence.total(passed & ~steps["annotated"])),
        "passed_depth": np.log1p(evidence.least(depth, passed, 100)),
        "passed_above_noise": evidence.least(above_noise, passed, 5),
        "above_noise": evidence.least(above_noise, sizeable, 0),
        "level_to_noise": log_ratio(evidence.level, evidence.total(length * steps["background"]) / bases),
        "thinnest": evidence.least(log_ratio(depth, level), sizeable, 0),
        "thinnest_link": evidence.least(log_ratio(depth, level), steps["kind"] == JOIN, 1),
        "bare_bases": np.log1p(evidence.total(length * (depth < 0.3)) / 50),
        "misfit": np.sqrt(evidence.total(length * log_ratio(depth, fitted) ** 2) / bases),
        "ambiguous": evidence.total(length * evidence.classes.ambiguous[evidence.searched.paths]) / bases,
    }


def _end(evidence: Evidence, side: int) -> Columns:
    """What speaks for and against the left (-1) or right (+1) end. Positions are signed so that outwards is up."""
    structures, survey, level, searched = evidence.structures, evidence.survey, evidence.level, evidence.searched
    exon = structures.offsets[:-1] if side < 0 else structures.offsets[1:] - 1
    outer, inner = (structures.starts, structures.ends)[::-side]
    end, site = outer[exon], inner[exon]
    last = evidence.steps[searched.path_offsets[:-1] if side < 0 else searched.path_offsets[1:] - 1]
    kind = last["left" if side < 0 else "right"]
    guide = survey.guide
    spliced = np.diff(guide.exon_offsets) > 1
    known_sites = (
        guide.exon_ends[guide.exon_offsets[:-1]] if side < 0 else guide.exon_starts[guide.exon_offsets[1:] - 1]
    )
    chosen_sites = np.sort(site[evidence.chosen])
    sharing = np.searchsorted(chosen_sites, site, "right") - np.searchsorted(chosen_sites, site) - evidence.chosen

    in_exon = side * evidence.steps["end" if side < 0 else "start"] >= side * evidence.each(site)
    exon_length = side * (end - site)
    exon_depth = evidence.total(in_exon * evidence.steps["length"] * evidence.steps["depth"]) / exon_length
    exon_fitted = evidence.total(in_exon * evidence.steps["length"] * searched.fitted[searched.paths]) / exon_length
    events = survey.coverage.left_ends if side < 0 else survey.coverage.right_ends

    def ends_between(near: int, far: int) -> Floats:
        return side * (events.up_to(end + side * far - (side < 0)) - events.up_to(end + side * near - (side < 0)))

    inside, outside = ends_between(-END_WINDOW, 0), ends_between(0, END_WINDOW)
    onward, distance, next_weight = _onward_junctions(survey.junctions, side, site, end)
    return {
        "known": kind == KNOWN_END,
        "step": kind == STEP,
        "known_site": look_up(known_sites[spliced], site)[0],
        "sharing": np.log1p(sharing),
        "exon": np.log(exon_length),
        "exon_depth": log_ratio(exon_depth, level),
        "exon_misfit": log_ratio(exon_depth, exon_fitted),
        "rise": log_ratio(inside, outside),
        "rise_to_level": squash((inside - outside) / (level * END_WINDOW / evidence.protocol.span + 1)),
        "pile": log_ratio(ends_between(-20, 5), ends_between(-END_WINDOW, -20) * 25 / 80),
        "outside": log_ratio(ends_between(0, 1000) * evidence.protocol.span / 1000, level),
        "onward": np.log1p(onward),
        "onward_to_level": np.log1p(onward / (level + 0.5)),
        "loose": np.log1p(
            evidence.total(in_exon * evidence.classes.loose[int(side > 0), searched.paths]) * 5 / (level + 1)
        ),
        "next_distance": np.log(distance + 50),
        "next_weight": log_ratio(next_weight, level),
    }


def _onward_junctions(junctions: Junctions, side: int, site: Int64s, end: Int64s) -> tuple[Floats, Floats, Floats]:
    """The reads that splice outwards from a terminal exon, and the distance and reads of the next junction out."""
    junctions = junctions[junctions["weight"] > 0]
    leaving = side * junctions["start" if side > 0 else "end"]
    order = np.argsort(leaving, kind="stable")
    leaving, weight = np.append(leaving[order], 1 << 40), np.append(junctions["weight"][order], 0)
    running = np.concatenate(([0], np.cumsum(weight)))
    first, stop = np.searchsorted(leaving, side * site, "right"), np.searchsorted(leaving, side * end + UPSTREAM)
    return running[stop] - running[first], np.minimum(leaving[stop] - side * end, FAR), weight[stop]
