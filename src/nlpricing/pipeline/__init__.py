"""Private: what the Snakemake workflow needs beyond the science."""
