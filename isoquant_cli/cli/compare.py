"""The `compare` command. Its short flags are gffcompare's."""

from pathlib import Path
from typing import Any

import click

from isoquant_cli.cli.options import PATH, quiet_option
from isoquant_cli.compare.settings import DEFAULT_CONSENSUS_PREFIX, DEFAULT_OUTPUT, Settings, usage_fault


@click.command(short_help="Compare transcripts with a reference, as gffcompare does.")
@click.argument("queries", metavar="QUERY...", nargs=-1, type=PATH)
@click.option("-r", "--reference", type=PATH, metavar="ANNOTATION", help="GTF, GFF3, BED12 or index to compare with.")
@click.option(
    "-o", "--output", default=DEFAULT_OUTPUT, show_default=True, metavar="PREFIX", help="Start of every file name."
)
@click.option("-i", "--query-list", type=PATH, metavar="FILE", help="Queries, one path a line. Implies -T.")
@click.option("-s", "--genome", type=PATH, metavar="FASTA", help="Soft-masked genome, for the class code r.")
@click.option("--truth-abundance", type=PATH, metavar="TSV", help="True abundances, in columns transcript_id and tpm.")
@click.option(
    "-R", "--overlapped-reference-only", is_flag=True, help="Count only reference loci that a query overlaps."
)
@click.option(
    "-Q", "--overlapping-queries-only", is_flag=True, help="Count only query loci that overlap the reference."
)
@click.option("-M", "--spliced-only", is_flag=True, help="Drop single-exon transcripts from all files.")
@click.option("-N", "--spliced-reference-only", is_flag=True, help="Drop single-exon transcripts from the reference.")
@click.option("--strict-match", is_flag=True, help="A match needs ends within -e, and the code = ends within 1 base.")
@click.option(
    "-e",
    "--end-tolerance",
    default=Settings.end_tolerance,
    show_default=True,
    metavar="BASES",
    help="How far the outer ends of matching first or last exons may differ.",
)
@click.option(
    "-d",
    "--tss-distance",
    default=Settings.tss_distance,
    show_default=True,
    metavar="BASES",
    help="How far apart the starts with one tss_id may lie.",
)
@click.option(
    "-p",
    "--consensus-prefix",
    metavar="NAME",
    help=f"Start of the ids of consensus transcripts.  [default: {DEFAULT_CONSENSUS_PREFIX}]",
)
@click.option("-D", "--drop-duplicates", is_flag=True, help="Merge a query's transcripts that match each other.")
@click.option(
    "-S", "--drop-nested-duplicates", is_flag=True, help="As -D, but only those within an earlier one's span."
)
@click.option("-C", "--drop-contained", is_flag=True, help="Move contained transcripts to PREFIX.redundant.gtf.")
@click.option("-A", "--keep-alternative-starts", is_flag=True, help="As -C, but keep those that start elsewhere.")
@click.option("-X", "--drop-overhanging", is_flag=True, help="As -C, and ends may stick 50 bases into an intron.")
@click.option("-K", "--keep-matching", is_flag=True, help="With -C, -A or -X, keep those that match the reference.")
@click.option("-T", "--no-maps", is_flag=True, help="Write no .tmap and .refmap.")
@click.option("-G", "-V", is_flag=True, hidden=True, expose_value=False)  # common in scripts; they change no result
@quiet_option
def compare(queries: tuple[Path, ...], **options: Any) -> None:
    """Compare the transcripts of each QUERY with a reference and with each other.

    Takes gffcompare's flags and writes its files: sensitivity and precision from bases to loci, and a class code for
    every transcript. Adds the figures as tables, with F1 and with precision and recall along confidence and TPM.
    """
    if fault := usage_fault({"queries": queries, **options}):
        raise click.UsageError(fault)
    from isoquant_cli.compare import job

    job.compare(queries, **options)
