"""What the protocol does to a sample: strandedness, fragment length, bias and noise."""
