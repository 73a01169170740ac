"""Decode motor imagery from continuous EEG that has no triggers."""
