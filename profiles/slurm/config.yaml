# snakemake results/tables/all.tex --profile profiles/slurm        (see docs/workflow.md)
executor: slurm

default-resources:
  # Edit these two. Without them, Slurm's defaults for your user apply.
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 1000
  runtime: 10
  disk_mb: 1000 # Slurm is not told. The default would look up the size of every input.

# For GPUs, uncomment this line and the two under `&network` below.
# config: [device=cuda]

# Each rule asks for memory and time by the size of its data, and a retry for twice, then three
# times as much. To ask for something else, add `mem_mb` or `runtime` to a rule here.
set-resources:
  filter: &one_node
    nodes: 1
  filter_muscle: *one_node
  train: &network
    nodes: 1
    # gpu: 1
    # slurm_partition: my_gpu_partition
  refine: *network
  retrain_control: *network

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
# Downloads, training sets, timelines and tables run on the login node, this many at once.
local-cores: 2

# A job that fails, or is cancelled or preempted, is submitted anew by Snakemake and not by Slurm.
retries: 2
slurm-no-requeue: true
keep-going: true
# Seconds to wait for a file to show on the shared file system.
latency-wait: 60
