# Needs snakemake-executor-plugin-slurm. Where your cluster asks for them, add slurm_account and slurm_partition.
executor: slurm
jobs: 100
latency-wait: 60
retries: 2
rerun-incomplete: true
default-resources:
  mem_mb: 4000 * attempt
  runtime: 60 * attempt
