"""Genes and transcripts as arrays, and the index that `prepare` writes."""
