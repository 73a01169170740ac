# snakemake results/tables/all.tex --profile profiles/slurm        (see docs/workflow.md)
executor: slurm

default-resources:
  # Edit these two. Without them, Slurm's defaults for your user apply.
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 1000
  runtime: 10
  disk_mb: 1000 # Slurm is not told. The default would look up the size of every input.

# For GPUs, uncomment this line and the three under `&network` below.
# config: [device=cuda]

# Memory in MB and time in minutes. Both grow with the subjects whose signals a job reads, and a
# retry asks for twice, then three times as much. Every job has one thread.
set-resources:
  filter: &filter
    nodes: 1
    mem_mb: attempt * 2000
    runtime: attempt * 5
  filter_muscle: *filter
  fit:
    <<: &signals
      nodes: 1
      mem_mb: attempt * (900 + 110 * len(input.signals))
    runtime: attempt * (10 + 4 * len(input.signals))
  train:
    <<: &network
      <<: *signals
      # gpu: 1
      # slurm_partition: my_gpu_partition
      # mem_mb: attempt * (3400 + 110 * len(input.signals))
    runtime: >-
      attempt * (10 + 4 * len(input.signals))
      * (20 if wildcards.model.endswith("maml") else 6 if wildcards.model.endswith("eoa") else 1)
  refine:
    <<: *network
    runtime: attempt * (3 + len(input.signals))
  refit_control:
    <<: *signals
    runtime: attempt * (20 + 8 * len(input.signals))
  retrain_control:
    <<: *network
    runtime: >-
      attempt * (20 + 8 * len(input.signals))
      * (20 if wildcards.method == "maml" else 6 if wildcards.method == "eoa" else 1)
  evaluate: &evaluate
    <<: *signals
    runtime: attempt * (5 + 2 * len(input.sets))
  evaluate_experiment: *evaluate

# Short jobs share a Slurm job. Training is never grouped, because a group that fails loses the
# work of all its members.
groups: [filter=filter, filter_muscle=filter, refine=refine]
group-components: [filter=8, refine=16]
# Snakemake sums the requests of members that could run at once, nodes and GPUs too. With one node
# to each Slurm job, they run one after another, whatever --cores says.
resources: [nodes=1]
set-resource-scopes: [nodes=local]
cores: 1

# Slurm jobs in the queue at once.
jobs: 100
# Downloads, decisions and tables run on the login node, this many at once.
local-cores: 2

retries: 2
keep-going: true
# Seconds to wait for a file to show on the shared file system.
latency-wait: 60
