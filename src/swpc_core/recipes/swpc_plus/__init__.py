"""SWPC+: linear read-outs of covariances that follow the stream."""
