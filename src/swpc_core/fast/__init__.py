"""The compiled EEGNet, which is tested against the plain one in `swpc`."""
