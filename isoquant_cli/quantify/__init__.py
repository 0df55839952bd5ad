"""Abundance of a given set of transcripts."""
