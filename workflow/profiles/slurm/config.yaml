# snakemake --profile workflow/profiles/slurm
# Nothing here names a site. docs/cluster.md shows how to add a partition or an account. Memory and
# time are stated in the rules, since an option on the command line replaces a whole block here.
__use_yte__: true
__definitions__:
  - from nlpricing.replication.pipeline.launch import recognise_ended_slurm_jobs
  - recognise_ended_slurm_jobs()

executor: slurm
jobs: 200
local-cores: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

# A job that is cancelled, preempted, or out of time or memory is submitted again, with higher
# limits. Slurm must not restart it as well, or two copies would run.
retries: 2
slurm-no-requeue: true

# The most cores that one job may ask for. A job has one thread, and Snakemake sets
# OMP_NUM_THREADS, OPENBLAS_NUM_THREADS and MKL_NUM_THREADS to that. Only the referee's, a whole
# rebuild on one node, has more.
cores: 64
set-threads:
  referee_rebuild: 8
