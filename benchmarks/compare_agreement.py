"""Hold `isoquant-cli compare` against stored outputs of gffcompare.

usage: python benchmarks/compare_agreement.py DATA [--show]

Each folder in DATA/gffcompare holds the arguments in `command` and gffcompare's files as `out.*`. Exits with 1 unless
99.5% of each case's class codes agree and each level is within 0.2 points.

Three documented differences are set aside. Unstranded transcripts, which gffcompare drops, are taken out of the
reference. The intron chain level of --strict-match is not held against ours, and a query that gffcompare lists twice
in a `.refmap` row counts once.
"""

import argparse
import difflib
import gzip
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

LEAST_AGREEMENT = 99.5
LARGEST_GAP = 0.2
LEVEL = re.compile(r"^ *(.+) level: +(\S+) +\| +(\S+)", re.MULTILINE)


def run_case(case: Path, folder: Path) -> list[str]:
    arguments = shlex.split((case / "command").read_text())
    at = arguments.index("-r") + 1
    reference = case / arguments[at]
    arguments[at] = str(folder / "stranded.gtf")
    with (gzip.open if reference.suffix == ".gz" else open)(reference, "rt") as lines:
        Path(arguments[at]).write_text("".join(line for line in lines if line.split("\t")[6:7] != ["."]))
    arguments[arguments.index("-o") + 1] = str(folder / "out")
    subprocess.run(["isoquant-cli", "compare", "-q", *arguments], cwd=case, check=True)
    return arguments


def class_codes(folder: Path) -> dict[tuple[str, str], str]:
    tables = {path.name: path.read_text().splitlines()[1:] for path in folder.glob("out.*.tmap")}
    return {(name, line.split("\t")[4]): line.split("\t")[2] for name, lines in tables.items() for line in lines}


def levels(folder: Path, *, strict: bool) -> list[float]:
    found = LEVEL.findall((folder / "out.stats").read_text())
    return [float(rate) for level, *rates in found if not (strict and level == "Intron chain") for rate in rates]


def comparable_lines(path: Path) -> list[str]:
    """Without what names the program or the folder, and with `.loci` lists sorted: their order is arbitrary."""
    lines = path.read_text().replace(f"{path.parent}/", "").splitlines()
    if path.suffix == ".stats":
        return lines[2:]
    if path.suffix not in (".loci", ".refmap"):
        return lines
    tidy = sorted if path.suffix == ".loci" else dict.fromkeys
    return ["\t".join(",".join(tidy(cell.split(","))) for cell in line.split("\t")) for line in lines]


def differing_lines(case: Path, folder: Path, *, show: bool) -> tuple[int, int]:
    """How many of gffcompare's lines differ from ours, and how many there are."""
    differing = total = 0
    for path in sorted(case.glob("out.*")):
        theirs, ours = comparable_lines(path), comparable_lines(folder / path.name)
        changes = list(difflib.unified_diff(theirs, ours, str(path), "ours", n=0, lineterm=""))
        differing += max(sum(line.startswith(sign) for line in changes[2:]) for sign in "-+")
        total += len(theirs)
        if show and changes:
            print(*changes, sep="\n")
    return differing, total


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--show", action="store_true", help="print the lines that differ")
    options = parser.parse_args()
    cases = sorted(path.parent for path in options.data.glob("gffcompare/*/command"))
    if not cases:
        parser.error(f"no cases in {options.data}/gffcompare")
    passed = True
    print("case\tclass codes that agree\tlargest gap in a level\tlines that differ")
    for case in cases:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            strict = "--strict-match" in run_case(case, folder)
            theirs, ours = class_codes(case), class_codes(folder)
            agreeing = sum(ours.get(key) == code for key, code in theirs.items())
            pairs = zip(levels(case, strict=strict), levels(folder, strict=strict), strict=True)
            gap = round(max(abs(a - b) for a, b in pairs), 1)
            differing, total = differing_lines(case, folder, show=options.show)
        print(f"{case.name}\t{agreeing} of {len(theirs)}\t{gap}\t{differing} of {total}", flush=True)
        passed &= 100 * agreeing >= LEAST_AGREEMENT * len(theirs) and gap <= LARGEST_GAP
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
