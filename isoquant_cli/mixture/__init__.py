"""Fragments as a mixture of isoforms: likelihoods and their maximisation."""
