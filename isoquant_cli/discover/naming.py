"""Ids for novel isoforms and genes. They follow from structure alone, so they are the same in every run."""

import base64
import hashlib


def isoform_id(contig: str, chain_key: int, start: int, end: int, strand: int) -> str:
    """A spliced isoform is named by its introns, since its ends vary from sample to sample."""
    return "NOVEL." + _digest(f"{contig} {chain_key}" if chain_key else f"{contig} {start} {end} {strand}")


def gene_id(main_isoform: str) -> str:
    return main_isoform.replace("NOVEL.", "NOVELGENE.", 1)


def _digest(text: str) -> str:
    return base64.b32encode(hashlib.blake2b(text.encode(), digest_size=10).digest()).decode()[:12]
