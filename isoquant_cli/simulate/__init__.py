"""Aligned reads drawn from a known truth."""
