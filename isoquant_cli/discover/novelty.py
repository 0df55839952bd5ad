"""What is new about an isoform, in words."""

from itertools import pairwise

Exons = list[tuple[int, int]]


def novelty(exons: Exons, reference: Exons, strand: int) -> str:
    """The ways in which `exons` differ from the nearest annotated isoform, comma-separated."""
    if len(exons) == 1:
        return "single_exon"
    introns, known = _introns(exons), _introns(reference)
    kinds = set()
    if any(start < low and high < end for start, end in exons for low, high in known):
        kinds.add("retained_intron")
    if any(start < low and high < end for start, end in introns for low, high in reference[1:-1]):
        kinds.add("exon_skip")
    if any(start < low and high < end for start, end in reference for low, high in introns):
        kinds.add("new_intron")
    left, right = ("first", "last") if strand >= 0 else ("last", "first")
    donors, acceptors = {low for low, _ in known}, {high for _, high in known}
    own_donors, own_acceptors = {low for low, _ in introns}, {high for _, high in introns}
    for place, (start, end) in enumerate(exons):
        is_first, is_last = place == 0, place == len(exons) - 1
        met = [(low, high) for low, high in reference if low < end and start < high]
        if not met:
            kinds.add(f"new_{left}_exon" if is_first else f"new_{right}_exon" if is_last else "new_exon")
            continue
        moved_start = not is_first and start not in acceptors and met[0][0] in acceptors - own_acceptors
        moved_end = not is_last and end not in donors and met[-1][1] in donors - own_donors
        if (moved_start and exons[place - 1][1] < met[0][0]) or (moved_end and exons[place + 1][0] > met[-1][1]):
            kinds.add("new_splice_site")
        if is_first and met[0][0] in acceptors:
            kinds.add("new_start" if strand >= 0 else "new_end")
        if is_last and met[-1][1] in donors:
            kinds.add("new_end" if strand >= 0 else "new_start")
    return ",".join(sorted(kinds)) or "new_junction"


def _introns(exons: Exons) -> Exons:
    return [(before[1], after[0]) for before, after in pairwise(exons)]
