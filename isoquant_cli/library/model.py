"""What is known of a sample's library."""

from dataclasses import dataclass

from isoquant_cli.arrays import Floats

POSITION_STEP = 50  # bases between the points of `three_prime_bias`


@dataclass(frozen=True)
class Library:
    """The protocol's marks on one sample, learned from its reads."""

    sense_share: float  # P(read 1 lies on its transcript's strand): near 0 for dUTP, exactly 0.5 if unstranded
    paired_share: float  # of fragments
    read_length: float  # mean aligned bases of one read
    fragment_lengths: Floats  # P(length) by length from 0, before short transcripts cut it off; sums to 1
    three_prime_bias: Floats  # relative rate by distance from a fragment to the 3' end; the last value holds beyond
    gc_bias: Floats  # relative rate by a fragment's GC percentage, 0 to 100; all 1 without a genome
    dispersion: float  # d in: variance = m + d * m**2, for the m fragments expected to start in 200 bases
    duplicate_share: float  # of fragments, those that are PCR copies of another
    nascent_level: float  # typical fragments per intronic base, over those per exonic base of the same gene
