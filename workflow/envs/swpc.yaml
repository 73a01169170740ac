# The jobs' libraries, for `snakemake --sdm conda`. swpc.post-deploy.sh adds the package itself.
channels: [conda-forge]
dependencies:
  - python=3.11
  - charset-normalizer=3
  - filelock
  - h5py=3.16
  - jinja2=3.1
  - matplotlib-base=3.11
  - mne-base=1.13
  - numba>=0.64
  - numpy=2.4
  - pandas=3
  - pydantic=2
  - pymatreader=1
  - pytorch-cpu=2.13
  - pyyaml=6
  - requests=2
  - safetensors=0.8
  - scikit-learn=1.9
  - scipy=1.17
  - skops>=0.16
  - threadpoolctl=3
  - pip
  - pip: # conda-forge lacks MOABB 1.7 and pyxdf; the others come with MOABB
      - moabb==1.7.2
      - pyxdf==1.17.5
      - mne-bids==0.20.0
      - nemar-py==0.3.3
      - pyriemann==0.12
