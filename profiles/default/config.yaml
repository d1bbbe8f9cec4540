# Snakemake reads this on every run, as it lies in profiles/default beside the Snakefile.
# Options on the command line take precedence.
__use_yte__: true
__definitions__:
  - from nlpricing.replication.pipeline.launch import a_profile_sets_cores
  # Snakemake opens a --configfile before the Snakefile, and a wrong encoding ends in a traceback.
  # Only a profile is read early enough to name the cause.
  - from nlpricing.replication.pipeline.config import refuse_unreadable_configfiles
  - refuse_unreadable_configfiles()

# This file outranks a --profile. On a cluster, `all` would cap each job at the login node's cores.
?if not a_profile_sets_cores():
  cores: all
# A job that was cut short is simply run again.
rerun-incomplete: true
# The default scheduler solves an integer program at every step, for no gain with jobs this alike.
scheduler: greedy
