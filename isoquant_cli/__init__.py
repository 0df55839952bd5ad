"""Isoform discovery and quantification from aligned RNA-seq reads."""

from isoquant_cli.errors import IsoquantError

__version__ = "0.1.0"
__all__ = ["IsoquantError"]
