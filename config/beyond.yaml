# The paper's run, and two methods that go past it. Models that the paper's run has trained are reused.
#
# swpc_aligned: SWPC on signal that is aligned by its own past. swpc_plus: the default decoder.
methods: [cec, jts, byol, simclr, moco, contrawr, sscl, ou2022, maml, eoa, song2022, swpc, swpc_aligned, swpc_plus]
