"""From a dataset's files to filtered streams, labels and training sets."""
