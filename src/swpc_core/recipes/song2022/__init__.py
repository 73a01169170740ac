"""Song2022: band power against rest, with a second detector that vetoes the first."""
