channels:
  - conda-forge
  - bioconda
dependencies:
  - isoquant-cli=0.1.0 # built from conda-recipe/: add the channel that holds your build
