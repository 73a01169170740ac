# The paper: MI1-MI4, twelve methods, five seeds, every experiment.
#
# Any other setting keeps its default; docs/settings.md explains them all. For example:
#   training:
#     learning_rate: 0.001
# A file given with --configfile is merged over this one, key by key.

# MI1, MI2: BNCI 001-2014 with two and with four classes. MI3: 002-2014. MI4: 004-2014.
datasets: [MI1, MI2, MI3, MI4]

# The paper leaves out the subjects who score near chance. `all` brings them back.
subjects:
  MI1: [1, 2, 3, 4, 7, 8, 9]
  MI2: [1, 2, 3, 4, 7, 8, 9]
  MI3: [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14]
  MI4: [1, 4, 5, 6, 7, 8, 9]

# within: train on the subject's own data. cross: on the other subjects'.
# transfer: on the others', then on the subject's own.
scenarios: [within, cross]

# config/beyond.yaml adds swpc_aligned and swpc_plus, which are not in the paper.
methods: [cec, jts, byol, simclr, moco, contrawr, sscl, ou2022, maml, eoa, song2022, swpc]

# A subject's score is its mean over these repeats.
seeds: [0, 1, 2, 3, 4]

# What all.tex holds besides the main tables. Also available: budget, plus_ablation.
experiments: [ablation, threshold, window, offline, timeline]

# Lw, the length of the sliding window in seconds.
window_s: 1.0

# τ: a window whose probability of imagery is lower counts as rest.
threshold: 0.2

# Where networks train: cpu, cuda, cuda:N or mps.
device: cpu
