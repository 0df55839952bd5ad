"""What the methods of the papers share: genes as sub-exons, their fragments, a linear model and its solver."""
