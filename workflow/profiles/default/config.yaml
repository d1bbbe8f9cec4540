# Read on every run. A job that was cut short is simply run again.
rerun-incomplete: true
# The default scheduler solves an integer program at every step, for no gain with jobs this alike.
scheduler: greedy
