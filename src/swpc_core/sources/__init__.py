"""Where recordings come from: files, public datasets and the simulation. See `catalog`."""
