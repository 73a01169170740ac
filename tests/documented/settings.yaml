datasets: [MI1, MI2, MI3, MI4]
subjects: {}
scenarios: [within, cross]
methods: [cec, jts, byol, simclr, moco, contrawr, sscl, ou2022, maml, eoa, song2022,
  swpc]
seeds: [0, 1, 2, 3, 4]
experiments: [ablation, threshold, window, offline, timeline]
window_s: 1.0
step: 10
threshold: 0.2
averaging: true
dwell_s: 0.25
refractory_s: 2.0
false_per_min: 2.0
device: cpu
download: {mirror: null, verify: true, attempts: 3}
filter:
  band_hz: [8.0, 30.0]
  order: 4
  notch_quality: 30.0
  zero_phase: false
rest: {length_s: 3.0, gap_s: 0.5}
network:
  temporal_filters: 8
  depth: 2
  separable_filters: 16
  temporal_kernel_s: 0.5
  separable_kernel: 16
  pools: [4, 8]
  dropout: 0.25
  spatial_max_norm: 1.0
  head_max_norm: 0.25
training: {learning_rate: 0.0005, batch_size: 32, validation_share: 0.4, patience: 30,
  min_steps: 500, min_epochs: 100, max_epochs: 500, fixed_window_s: null}
prescreener_ssl: {epochs: 40, learning_rate: 5.0e-05, momentum: 0.9995, sigma: 2.0,
  kernel: per_sample, delta: 0.3}
classifier_ssl: {epochs: 40, learning_rate: 5.0e-05, momentum: 0.9995, sigma: 2.0,
  kernel: per_sample}
augmentation:
  noise: 0.5
  scales: [0.75, 1.25]
  channel_share: 0.2
  time_share: 0.2
  time_segments: 2
calibration: {folds: 3, longest_dwell_s: 1.5, confidence: 0.2}
scoring: {grace_s: 0.5, chance_shifts: 100}
sweep:
  window_s: [0.5, 1.0, 1.5, 2.0]
  threshold: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
  plus_ablation: [no_alignment, no_change, no_level, no_sureness, no_smoothing, no_neighbourhood,
    no_confidence, fixed_dwell, no_mirror]
statistics: {correction: benjamini_hochberg}
swpc_plus:
  bands_hz:
  - [8.0, 14.0]
  - [14.0, 30.0]
  channels: 37
  alignment_s: 60.0
  baseline_s: 2.0
  change_share: 0.65
  sureness: 0.3
  smoothing_s: 0.7
  penalty: 0.06
  neighbourhood_m: 0.12
  mirror: 0.4
  transfer_share: 0.25
byol: {momentum: 0.97, hidden: 256, width: 64}
simclr: {temperature: 0.5, width: 128}
moco: {momentum: 0.999, temperature: 0.07, width: 128, queue: 4096}
contrawr: {momentum: 0.9995, sigma: 2.0, margin: 0.2, temperature: 0.3}
sscl: {temperature: 0.5}
ou2022: {blocks: 4, permuted_share: 0.5}
maml: {inner_steps: 5, inner_learning_rate: 0.01, tasks: 4, shots: 5, learning_rate: 0.001}
eoa: {members: 6, start_step: 100}
jts:
  mi_shares: [0.25, 0.5, 0.75]
cec: {filters: 6}
song2022:
  bands_hz:
  - [8.0, 13.0]
  - [13.0, 30.0]
  motor_channels: [C3, Cz, C4]
  detect_threshold: 0.5
  veto_threshold: 0.5
simulation: {seed: 0, trials_per_run: 20}
custom_datasets:
  my lab:
    bids: null
    sheet: sheet.csv
    moabb: null
    classes:
      left: '769'
      right: ['770', R]
    imagery_s: [0.0, 4.0]
    mains_hz: 50.0
    rate_hz: 128.0
    max_rest_s: null
    ignore: [pause]
    channels: []
    exclude: [Pz]
    scale: 1.0
    stream: null
    tasks: []
    test_sessions: []
  study:
    bids: study
    sheet: null
    moabb: null
    classes:
      left: '769'
      right: ['770', R]
    imagery_s: [0.0, 4.0]
    mains_hz: 50.0
    rate_hz: 128.0
    max_rest_s: null
    ignore: []
    channels: []
    exclude: []
    scale: 1.0
    stream: null
    tasks: [imagery]
    test_sessions: ['02']
  public:
    bids: null
    sheet: null
    moabb: BNCI2014_004
    classes: {}
    imagery_s: null
    mains_hz: 50.0
    rate_hz: 128.0
    max_rest_s: null
    ignore: []
    channels: []
    exclude: []
    scale: 1.0
    stream: null
    tasks: []
    test_sessions: []
