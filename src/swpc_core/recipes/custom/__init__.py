"""Methods from outside the package: pipelines, networks, decoders and objectives."""
