"""Alignments to fragments, and fragments to regions that can be solved apart."""
