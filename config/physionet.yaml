# Left against right hand imagery from PhysioNet: 64 channels, three runs of 15 trials.
# Within-subject, each run is tested once. Cross-subject, all runs of the others train.
datasets: [physionet]

# Any of 1-109, or `all`. Only the runs used are fetched.
subjects:
  physionet: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]

scenarios: [within, cross]
methods: [cec, song2022, swpc, swpc_plus]
seeds: [0]

# These train nothing new. `window`, `offline`, `budget` and `plus_ablation` do.
experiments: [ablation, threshold, timeline]
