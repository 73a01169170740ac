# Every method and every experiment on six PhysioNet subjects, in about an hour on two cores.
datasets: [physionet]
subjects:
  physionet: [1, 2, 3, 4, 5, 6]

scenarios: [within, cross]
methods: [cec, jts, byol, simclr, moco, contrawr, sscl, ou2022, maml, eoa, song2022, swpc, swpc_plus]
seeds: [0]
experiments: [ablation, threshold, window, offline, timeline, budget, plus_ablation]

# Shorter training than the paper's, at higher learning rates. Chosen for time, not by any score.
training:
  learning_rate: 0.001
  min_steps: 200
  min_epochs: 30
  max_epochs: 200
  patience: 10
prescreener_ssl:
  epochs: 10
  learning_rate: 0.0002
classifier_ssl:
  epochs: 10
  learning_rate: 0.0002
maml:
  inner_steps: 2
sweep:
  window_s: [0.5, 1.0, 2.0]
