"""`python -m isoquant_cli` is the same as `isoquant-cli`."""

from isoquant_cli.cli.main import main

main()
