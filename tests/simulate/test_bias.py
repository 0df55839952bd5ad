"""Each bias does what its name says, on one long unspliced transcript."""

from dataclasses import replace

import numpy as np
import pytest

from isoquant_cli.annotation.build import Transcript, from_transcripts
from isoquant_cli.simulate.bias import BiasModel, running_gc
from isoquant_cli.simulate.molecules import mature_molecules
from isoquant_cli.simulate.reference import Reference
from isoquant_cli.simulate.settings import Expression, Sequencing, Settings, scaled_bias, scaled_noise
from isoquant_cli.simulate.tissue import Tissue

LENGTH = 4000
EXACT_ENDS = Expression(end_shift=0, end_scatter=0, short_tails=0)
BASES = np.random.default_rng(0).integers(0, 4, LENGTH).astype(np.uint8)


def fragments(strand=1, sample=0, **bias):
    annotation = from_transcripts([Transcript("t", "g", "c", strand, [(0, LENGTH)])])
    settings = Settings(
        fragments=20_000,
        expression=EXACT_ENDS,
        noise=scaled_noise(0),
        bias=replace(scaled_bias(0), **bias),
        sequencing=Sequencing(duplicates=0),
    )
    return Tissue(Reference(annotation, {"c": LENGTH}, lambda _: BASES), settings).sample(sample).fragments


def starts_per_bin(drawn, width):
    return np.bincount(drawn["tape"] // width)[: 3400 // width]


def test_without_bias_starts_are_poisson_and_lengths_are_as_asked():
    drawn = fragments()
    counts = starts_per_bin(drawn, 10)
    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.25)
    assert drawn["length"].mean() == pytest.approx(250, abs=3)
    assert np.log(drawn["length"]).std() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("strand", [1, -1])
def test_three_prime_bias_follows_the_strand(strand):
    drawn = fragments(strand, three_prime=1.0)
    in_right_half = np.mean(drawn["tape"] + drawn["length"] / 2 > LENGTH / 2)
    assert (in_right_half if strand > 0 else 1 - in_right_half) > 0.75


@pytest.mark.parametrize(("bias", "width"), [({"priming": 0.8}, 1), ({"local": 0.8}, 50)])
def test_replicates_share_their_uneven_coverage(bias, width):
    first, second = (starts_per_bin(fragments(sample=k, **bias), width) for k in (0, 1))
    assert np.corrcoef(first, second)[0, 1] > 0.6


def test_weights_are_those_of_the_spliced_sequence():
    rng = np.random.default_rng(1)
    bases = rng.integers(0, 4, 300_000).astype(np.uint8)  # long enough for the running GC count to wrap
    exons = [(100, 160), (131_000, 131_003), (131_100, 131_300), (299_000, 299_100)]
    annotation = from_transcripts([Transcript("t", "g", "c", 1, exons)])
    molecules = mature_molecules(annotation, np.arange(1), np.ones(1), len(bases), EXACT_ENDS, rng)
    model = BiasModel(replace(scaled_bias(1), local=0), rng)
    spliced = np.concatenate([bases[start:end] for start, end in exons])
    starts, lengths, plus = np.arange(260), rng.integers(40, 100, 260), rng.random(260) < 0.5

    def plainly(start, length, plus):
        forward = spliced[start : start + length]
        sense = forward if plus else 3 - forward[::-1]
        five, three = (sum(int(b) * 4**k for k, b in enumerate(end[:6])) for end in (sense, 3 - sense[::-1]))
        gc = np.isin(forward[:-1], (1, 2)).mean()
        return np.exp(model.primers[0, five] + model.primers[1, three] - 0.4 * ((gc - 0.5) / 0.15) ** 2)

    expected = [plainly(*fragment) for fragment in zip(starts, lengths, plus, strict=True)]
    assert model.weights(molecules, bases, running_gc(bases), starts, lengths, plus) == pytest.approx(expected)
