"""Which files a comparison gives, under which names."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from isoquant_cli.arrays import Floats
from isoquant_cli.compare.abundance import ABUNDANCE_COLUMNS, abundance_rows
from isoquant_cli.compare.codes import EQUAL
from isoquant_cli.compare.comparison import Comparison
from isoquant_cli.compare.consensus import lay_out
from isoquant_cli.compare.curve import CURVE_COLUMNS, curve_rows
from isoquant_cli.compare.gtf import gtf_records
from isoquant_cli.compare.settings import DEFAULT_CONSENSUS_PREFIX, DEFAULT_OUT, Settings
from isoquant_cli.compare.stats import ACCURACY_COLUMNS, accuracy_rows, stats_lines
from isoquant_cli.compare.tables import loci_lines, refmap_lines, tmap_lines, tracking_lines

CUT_EXTENSIONS = (".txt", ".out", ".stats", ".summary")
LINES_AT_ONCE = 4096


@dataclass(frozen=True)
class Plan:
    """The files to write: `names` maps a file's kind to its name in `folder`, and `maps` has a pair for each query."""

    folder: Path
    names: dict[str, str]
    maps: list[tuple[str, str]]

    @property
    def paths(self) -> list[Path]:
        return [self.folder / name for name in (*self.names.values(), *(name for pair in self.maps for name in pair))]


def plan_outputs(out: str, queries: Sequence[Path], kinds: Iterable[str], *, maps: bool) -> Plan:
    """A prefix with an extension is itself the name of the stats file."""
    folder, name = os.path.split(out)
    if name in ("", ".", ".."):
        folder, name = out, DEFAULT_OUT
    extension = Path(name).suffix
    stem = name.removesuffix(extension) if extension in CUT_EXTENSIONS else name
    names = {"stats": name if extension else f"{name}.stats"} | {kind: f"{stem}.{kind}" for kind in kinds}
    uses = Counter(path.name for path in queries)
    labels = [path.name if uses[path.name] == 1 else f"q{n}.{path.name}" for n, path in enumerate(queries, 1)]
    return Plan(Path(folder), names, [(f"{stem}.{label}.tmap", f"{stem}.{label}.refmap") for label in labels if maps])


def write_outputs(
    folder: Path,
    plan: Plan,
    comparison: Comparison,
    contigs: list[str],
    settings: Settings,
    command: str,
    true_tpm: Floats | None,
) -> None:
    layout = lay_out(comparison.pooled, comparison.consensus, comparison.xlocs, settings)
    redundant = (layout.containers >= 0) & settings.collapses
    if settings.keep_matching:
        redundant &= comparison.codes[comparison.consensus.models[layout.groups]] != EQUAL
    prefix = settings.consensus_prefix or DEFAULT_CONSENSUS_PREFIX
    gtf = plan.folder / (plan.names.get("annotated.gtf") or plan.names["combined.gtf"])
    contents = {  # generators: only those of the plan are run
        "stats": stats_lines(comparison, command, str(gtf), int(redundant.sum()), blocks=settings.summaries),
        "tracking": tracking_lines(comparison, prefix),
        "loci": loci_lines(comparison, contigs),
        "annotated.gtf": gtf_records(comparison, layout, ~redundant, contigs, None),
        "combined.gtf": gtf_records(comparison, layout, ~redundant, contigs, prefix),
        "redundant.gtf": gtf_records(comparison, layout, redundant, contigs, prefix),
        "accuracy.tsv": _tsv(ACCURACY_COLUMNS, accuracy_rows(comparison)),
        "curve.tsv": _tsv(CURVE_COLUMNS, curve_rows(comparison, settings)),
    }
    if true_tpm is not None:
        contents["abundance.tsv"] = _tsv(ABUNDANCE_COLUMNS, abundance_rows(comparison, true_tpm))
    for kind, name in plan.names.items():
        _write(folder / name, contents[kind])
    for file, (tmap, refmap) in enumerate(plan.maps):
        _write(folder / tmap, tmap_lines(comparison, file))
        _write(folder / refmap, refmap_lines(comparison, file))


def _write(path: Path, lines: Iterator[str]) -> None:
    with path.open("w", encoding="utf-8", errors="surrogateescape") as file:
        while batch := list(islice(lines, LINES_AT_ONCE)):
            file.write("\n".join([*batch, ""]))


def _tsv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield "\t".join(columns)
    for row in rows:
        yield "\t".join(map(_cell, row))


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "NA" if math.isnan(value) else f"{value:.6g}"
    return "NA" if value is None else str(value)
