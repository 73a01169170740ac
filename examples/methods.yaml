# The examples beside SWPC and SWPC+:
#   swpc run --demo --configfile examples/methods.yaml
methods: [swpc, swpc_plus, riemann, shallow, adaptive]
custom_methods:
  riemann:
    pipeline: riemann.py:make_pipeline
    params: {C: 0.1}
    seeded: false
  shallow:
    network: shallow.py:ShallowConvNet
  shallow_ssl:
    network: shallow
    ssl: swpc
  adaptive:
    decoder: adaptive.py:AdaptivePower
    seeded: false
