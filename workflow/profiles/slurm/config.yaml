# snakemake --profile workflow/profiles/slurm
# Nothing here names a site. docs/cluster.md shows how to add a partition or an account, and gives
# the measurements behind the limits.
executor: slurm
jobs: 200
local-cores: 2
# A job that is cancelled, preempted or out of time runs again. Limits grow with each attempt.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# A job has one thread, and Snakemake sets OMP_NUM_THREADS, OPENBLAS_NUM_THREADS and
# MKL_NUM_THREADS to that. Only the referee's job, a whole rebuild on one node, has more.
set-threads:
  referee: 8

# workflow/rules/cluster.smk keeps the light rules local, and `simulate` and the tables size
# themselves from their work. Run times are in minutes.
default-resources:
  mem_mb: 600 * attempt
  runtime: 5 * attempt
set-resources:
  application_figure_data: {mem_mb: 1000 * attempt, runtime: 10 * attempt}
  application_report: {mem_mb: 1000 * attempt, runtime: 10 * attempt}
  referee: {mem_mb: 6000 * attempt, runtime: 60 * attempt}
