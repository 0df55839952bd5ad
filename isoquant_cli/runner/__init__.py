"""Whole jobs: their stages, run by worker processes or cluster jobs, and their output."""
