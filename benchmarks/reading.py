"""Time the reading of alignments beside `samtools view -c`, or read a made-up locus of ten million reads.

python benchmarks/reading.py time BAM
python benchmarks/reading.py deep-locus [--hits 2]
"""

import resource
import statistics
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import deflate
import numpy as np
import pysam

from isoquant_cli.evidence.ingest import read_sample
from isoquant_cli.evidence.regions import plan_regions
from isoquant_cli.formats import bgzf

READ_LENGTH = 100
LOCUS_LENGTH = 5000
BLOCK_BYTES = 60_000
RECORD = np.dtype(
    [
        *((field, "<i4") for field in ("size", "contig", "position")),
        ("name_length", "u1"),
        ("quality_and_bin", "V3"),
        *((field, "<u2") for field in ("operations", "flag")),
        *((field, "<i4") for field in ("bases", "mate_contig", "mate_position", "span")),
        ("name", "S9"),
        ("cigar", "<u4"),
        ("tag", "S4"),
    ]
)


@click.group()
def main() -> None:
    """Benchmarks of reading."""


def seconds(action: Callable[[], object]) -> tuple[float, float, float]:
    """Wall time, this process's CPU time, and its children's."""

    def now() -> np.ndarray:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), time.process_time(), children.ru_utime + children.ru_stime])

    before = now()
    action()
    return tuple(now() - before)


def ingest(bam: Path, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        plan_regions([read_sample(bam, Path(folder), workers)], None)


@main.command("time")
@click.argument("bam", type=click.Path(exists=True, path_type=Path))
@click.option("--repeats", default=3)
def time_reading(bam: Path, repeats: int) -> None:
    """Print the medians of runs that take turns."""
    actions = {
        "samtools view -c": partial(subprocess.run, ["samtools", "view", "-c", bam], check=True, capture_output=True),
        "one worker": partial(ingest, bam, 1),
        "two workers": partial(ingest, bam, 2),
    }
    runs = [[seconds(action) for action in actions.values()] for _ in range(repeats)]
    print(f"{'':18}{'wall s':>8}{'CPU s':>8}{'in parent':>11}")
    for name, times in zip(actions, zip(*runs, strict=True), strict=True):
        wall, own, children = map(statistics.median, zip(*times, strict=True))
        print(f"{name:18}{wall:8.2f}{own + children:8.2f}{own:11.2f}")


def write_deep_locus(path: Path, pairs: int, hits: int) -> None:
    """Every pair aligns to one short locus on each of `hits` contigs."""
    random = np.random.default_rng(1)
    left = random.integers(0, LOCUS_LENGTH, pairs, np.int32)
    positions = np.concatenate((left, left + random.integers(0, 400, pairs, np.int32)))
    order = np.argsort(positions, kind="stable").astype(np.int32)
    with pysam.AlignmentFile(
        str(path), "wb", reference_names=[f"copy{n}" for n in range(hits)], reference_lengths=[10_000] * hits
    ):
        pass
    with path.open("ab") as file:
        for contig in range(hits):
            for reads in np.array_split(order, len(order) * RECORD.itemsize // BLOCK_BYTES + 1):
                records = np.zeros(len(reads), RECORD)
                records["size"], records["name_length"], records["operations"] = RECORD.itemsize - 4, 9, 1
                records["contig"] = records["mate_contig"] = contig
                records["position"], records["mate_position"] = positions[reads], positions[reads - pairs]
                records["flag"] = np.where(reads < pairs, 99, 147) | (256 if contig else 0)
                records["name"] = reads % pairs + 10_000_000
                records["cigar"], records["tag"] = READ_LENGTH << 4, b"NHC" + bytes([hits])
                packed = deflate.deflate_compress(records.tobytes(), 1)
                file.write(bgzf.END_MARKER[:16] + struct.pack("<H", len(packed) + 25) + packed)
                file.write(struct.pack("<II", deflate.crc32(records.tobytes()), records.nbytes))
        file.write(bgzf.END_MARKER)


@main.command("deep-locus")
@click.option("--hits", default=1, help="Copies of the locus, to all of which each pair aligns.")
def deep_locus(hits: int) -> None:
    """Read five million pairs at one locus, and fetch them."""
    with tempfile.TemporaryDirectory() as folder:
        bam = Path(folder) / "deep.bam"
        write_deep_locus(bam, 5_000_000, hits)
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak memory of the writing
        start = time.process_time()
        store = read_sample(bam, Path(folder) / "store", 1)
        rows = fragments = 0.0
        for region in plan_regions([store], None):
            fetched = store.fetch(region)
            rows, fragments = rows + len(fetched.start), fragments + (fetched.copies / fetched.hits).sum()
        peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) >> 10
        print(f"{fragments:,.0f} fragments in {rows:,.0f} rows; {time.process_time() - start:.1f} CPU s, {peak} MB")


if __name__ == "__main__":
    main()
