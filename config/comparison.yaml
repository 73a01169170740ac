# SWPC, its aligned form, SWPC+, CEC and a scikit-learn pipeline at their defaults, on 16 PhysioNet subjects.
datasets: [physionet]
subjects:
  physionet: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]
scenarios: [within]
methods: [cec, swpc, swpc_aligned, swpc_plus, riemann]
seeds: [0]
experiments: []
statistics:
  reference: swpc_plus
custom_methods:
  riemann:
    pipeline: ../examples/riemann.py:make_pipeline
    params: {C: 0.1}
    seeded: false
