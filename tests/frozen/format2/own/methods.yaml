custom_methods:
  own_pipeline: {pipeline: "methods.py:pipeline", params: {C: 0.5}}
  own_network: {network: "methods.py:Network", ssl: "methods.py:Agreement"}
  own_decoder: {decoder: "methods.py:Smoothing"}
