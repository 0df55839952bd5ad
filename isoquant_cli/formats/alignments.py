"""Whatever holds alignments (BAM, SAM or CRAM; a file or a pipe), made into a BAM file that can be read in ranges."""

import gzip
import os
import re
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

from isoquant_cli.errors import IsoquantError
from isoquant_cli.formats import bam, bgzf

STANDARD_INPUT = Path("-")
SNIFFED_BYTES = 1 << 17
COPY_BYTES = 1 << 20

# A process of its own can be interrupted, and keeps htslib's messages and environment apart from ours.
_SAMTOOLS = """
import sys, pysam
try:
    getattr(pysam, sys.argv[1])(*sys.argv[2:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(str(error))
"""


def open_alignments(source: Path, scratch: Path, genome_path: Path | None = None) -> bam.BamFile:
    """Anything but a plain BAM file is first copied or converted into `scratch`, which the caller clears."""
    path = _seekable(source, scratch)
    head = _head(path, source)
    if head.startswith(bam.MAGIC):
        return bam.open_bam(_in_blocks(path, source, scratch), source)
    converted = scratch / "converted.bam"
    if head.startswith(b"CRAM"):
        _convert_cram(path, source, converted, genome_path)
    else:
        _convert_sam(path, source, converted, head)
    return bam.open_bam(converted, source)


def _seekable(source: Path, scratch: Path) -> Path:
    if source.is_dir():
        raise IsoquantError(f"{source} is a folder. Give a BAM, SAM or CRAM file.")
    try:
        file = os.fdopen(os.dup(0), "rb") if source == STANDARD_INPUT else source.open("rb")
    except OSError as error:
        raise IsoquantError(f"cannot read {source}: {error.strerror}. Check the path and its permissions.") from None
    with file:
        if source != STANDARD_INPUT and source.is_file():
            return source.resolve()
        with (scratch / "piped").open("wb") as copy:
            shutil.copyfileobj(file, copy, COPY_BYTES)
    return (scratch / "piped").resolve()


def _head(path: Path, source: Path) -> bytes:
    """The first bytes of the content, whether or not it is compressed."""
    with path.open("rb") as file:
        head = file.read(SNIFFED_BYTES)
    if not head:
        raise IsoquantError(f"{source} is empty. Check the step that made it.")
    if not head.startswith(bgzf.MAGIC[:2]):
        return head
    try:
        with gzip.open(path) as file:
            return file.read1(SNIFFED_BYTES)
    except (OSError, EOFError, zlib.error):
        raise IsoquantError(f"{source} is truncated or corrupt at its start. Copy or make the file again.") from None


def _in_blocks(path: Path, source: Path, scratch: Path) -> Path:
    """A BAM that has passed through gunzip or gzip has lost its blocks."""
    with path.open("rb") as file:
        if bgzf.block_size(file.read(bgzf.MAX_BLOCK), 0):
            return path
    _convert(path, source, scratch / "converted.bam", "Copy or make the file again.")
    return scratch / "converted.bam"


def _convert_sam(path: Path, source: Path, converted: Path, head: bytes) -> None:
    if not re.match(rb"@(HD|SQ|RG|PG|CO)\t", head):
        if head.split(b"\n", 1)[0].count(b"\t") >= 10 and head.split(b"\t")[1].isdigit():
            raise IsoquantError(f"{source} is SAM without a header. Write it with `samtools view -h`.")
        kind = "holds reads that are not aligned" if head[:1] in (b"@", b">") else "is not a BAM, SAM or CRAM file"
        raise IsoquantError(f"{source} {kind}. Give the output of an aligner such as STAR or HISAT2.")
    _convert(path, source, converted, "Correct that line or make the file again.")


def _convert_cram(path: Path, source: Path, converted: Path, genome_path: Path | None) -> None:
    if genome_path is None:
        raise IsoquantError(f"{source} is a CRAM file, which cannot be read without its genome. Give that with -g.")
    _convert(path, source, converted, f"Is {genome_path} the genome that it was made with?", "-T", str(genome_path))


def _convert(path: Path, source: Path, converted: Path, remedy: str, *options: str) -> None:
    arguments = ["view", "--no-PG", "-1", *options, "-o", str(converted.resolve()), str(path)]
    nowhere = str(converted.resolve().with_name("no-references"))  # or htslib would look for sequences online
    process = subprocess.run(
        [sys.executable, "-c", _SAMTOOLS, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"REF_PATH": nowhere, "REF_CACHE": nowhere},
    )
    if process.returncode:
        raise IsoquantError(f"cannot read {source}: {process.stderr.decode(errors='replace').strip()}. {remedy}")
