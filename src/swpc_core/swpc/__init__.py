"""SWPC (Wu, Li and Wu): motor imagery (MI) from continuous EEG, with no triggers.

A window slides along the stream. A *prescreener* says whether it is rest or MI, and a *classifier*
says which MI.

1. `eegnet.py`. Each of the two is an EEGNet: an extractor f and a linear head h. Cross-entropy
   trains the prescreener on D̄, the MI trials and the rest before them, and the classifier on D,
   the MI trials with their classes.
2. `augment.py` and `losses.py`. Self-supervised learning then refines each extractor f_θ, under
   its frozen head. A copy f_φ takes no gradients, and follows it: φ ← λφ + (1 − λ)θ.
3. `rule.py`. A window whose probability of MI is under τ is rest. Any other gets the classifier's
   probabilities, averaged over the unbroken run of such windows that ends at it.

The loops of steps 1 and 2 are `training/supervised.py` and `training/refine.py`, and
`training/objectives/swpc.py` hands the losses their features. On a CPU the network runs in the
compiled form of `fast/`, which the tests hold to the one here.
"""
