# Simulated imagery: no download, and every kind of table and figure in a few minutes.
# Its scores show that the workflow runs. They say nothing about real EEG.
datasets: [demo]

# Any of 1-6.
subjects:
  demo: [1, 2]

scenarios: [within, cross]
methods: [cec, swpc, swpc_plus]
seeds: [0]
experiments: [ablation, threshold, window, offline, budget, plus_ablation, controls, timeline]

# Shorter training than the paper's, to keep it quick.
training:
  learning_rate: 0.003
  min_steps: 120
  min_epochs: 20
  max_epochs: 40
  patience: 10
prescreener_ssl:
  epochs: 5
classifier_ssl:
  epochs: 5
calibration:
  folds: 2
sweep:
  window_s: [0.5, 1.0]
  plus_ablation: [no_smoothing]
