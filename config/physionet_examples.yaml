# The first two examples beside SWPC and SWPC+, at one budget of false commands.
# The subjects, the step, the folds and the short fixed training were chosen to save time.
datasets: [physionet]
subjects:
  physionet: [1, 2, 3]
scenarios: [within]
seeds: [0]
experiments: [budget]

methods: [swpc, swpc_plus, riemann, shallow]
custom_methods:
  riemann:
    pipeline: ../examples/riemann.py:make_pipeline
    params: {C: 0.1}
    seeded: false
  shallow:
    network: ../examples/shallow.py:ShallowConvNet

step: 20
calibration:
  folds: 2
training:
  learning_rate: 0.003
  min_epochs: 120
  max_epochs: 120
