"""One gene of a result, as a figure and as text."""
