# Snakemake loads this by itself. It must not hold `default-resources`: that would replace the
# whole block of another profile, with its Slurm account and partition.

# `code` is left out: each rule's params hold a hash of the code that it runs.
rerun-triggers: [mtime, params, input]
# Redo a job that was cut off.
rerun-incomplete: true
# The default scheduler solves an integer program before each job; these are all one thread wide.
scheduler: greedy
# A failed job stops only the jobs that need it.
keep-going: true
