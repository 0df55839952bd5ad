"""The `simulate` command."""

from pathlib import Path
from typing import Any

import click

from isoquant_cli.cli.options import PATH, quiet_option
from isoquant_cli.simulate import settings
from isoquant_cli.simulate.settings import Sequencing, Settings

SHARE = click.FloatRange(0, 1, min_open=True)


@click.command(context_settings={"show_default": True})
@click.option("-a", "--annotation", type=PATH, help="GTF, GFF3 or index with the isoforms to draw from.")
@click.option("-g", "--genome", type=PATH, help="The FASTA that goes with it.")
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="Folder for the reads and their truth.")
@click.option("-n", "--fragments", type=click.IntRange(min=1), metavar="N", help="Depth, as fragments in each sample.")
@click.option(
    "--coverage",
    type=click.FloatRange(0, min_open=True),
    metavar="X",
    help=f"Depth, as sequenced bases per base of the expressed isoforms.  [default: {Settings.coverage:g}]",
)
@click.option(
    "--read-length",
    type=click.IntRange(*settings.READ_LENGTHS),
    default=Sequencing.read_length,
    metavar="N",
    help="Bases in a read.",
)
@click.option("--paired/--single", default=Sequencing.paired, help="Read both ends of a fragment, or one.")
@click.option(
    "--strandedness",
    type=click.Choice(list(settings.SENSE_SHARES)),
    default=Sequencing.strandedness,
    help="With reverse, as in dUTP libraries, read 1 is antisense.",
)
@click.option(
    "--fragment-length",
    type=click.FloatRange(*settings.FRAGMENT_MEANS),
    default=Sequencing.fragment_mean,
    metavar="X",
    help="Mean bases in a fragment.",
)
@click.option(
    "--bias",
    type=click.FloatRange(*settings.BIAS_STRENGTHS),
    default=1.0,
    metavar="X",
    help="Strength of the priming, GC, 3' and local bias; 0 gives even coverage.",
)
@click.option(
    "--noise",
    type=click.FloatRange(*settings.NOISE_STRENGTHS),
    default=1.0,
    metavar="X",
    help="Amount of nascent RNA, mis-splicing and background: 1 is like poly(A) RNA, 5 more like total RNA.",
)
@click.option(
    "--purity", type=SHARE, default=Settings.purity, metavar="X", help="Share of guide.gtf that is expressed."
)
@click.option(
    "--completeness",
    type=SHARE,
    default=Settings.completeness,
    metavar="X",
    help="Share of the expressed isoforms that guide.gtf holds.",
)
@click.option(
    "--samples", type=click.IntRange(min=1), default=Settings.samples, metavar="N", help="Replicates, a BAM each."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=Settings.seed, metavar="N", help="The same seed gives the same files."
)
@quiet_option
def simulate(output: Path, **keywords: Any) -> None:
    """Draw aligned reads from a known truth.

    Without -a and -g, a small genome and its genes are made up and written too.
    """
    if (keywords["annotation"] is None) != (keywords["genome"] is None):
        raise click.UsageError("Give both -a and -g, or neither to have them made up.")
    if keywords["fragments"] is not None and keywords["coverage"] is not None:
        raise click.UsageError("Give --fragments or --coverage, not both.")
    from isoquant_cli.simulate import job

    job.simulate(output, **keywords)
