"""Bytes to arrays and back: GTF, GFF3, BED, FASTA, BAM and result tables."""
