"""Transcript sets held against a reference, as gffcompare does it."""
