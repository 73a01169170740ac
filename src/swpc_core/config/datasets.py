"""Settings that define datasets: the simulation, and those that a user declares."""

from typing import Self

from pydantic import model_validator

from swpc_core.config.section import Count, CountOrZero, Number, OptionalPositive, Positive, Section


class Simulation(Section):
    """The simulated dataset, `demo`."""

    seed: CountOrZero = 0
    """Seed of the simulated signals."""
    trials_per_run: Count = 20
    """Imagery trials in each run."""


class CustomDataset(Section):
    """A dataset declared in the config. Give one of `bids`, `sheet` and `moabb`."""

    bids: str | None = None
    """Root folder of a BIDS dataset."""
    sheet: str | None = None
    """A sample sheet: a table with one row per recording."""
    moabb: str | None = None
    """Class name of a MOABB imagery dataset with continuous runs."""
    classes: dict[str, str | list[str]] = {}
    """Each class's name, and the marker or markers that cue it."""
    imagery_s: tuple[Number, Number] | None = None
    """Start and end of the imagery, in seconds from the marker."""
    mains_hz: Positive = 50
    """Mains frequency, for the notch."""
    rate_hz: Positive = 128
    """The rate that every run is resampled to."""
    max_rest_s: OptionalPositive = None
    """Longer pauses between trials don't count as rest. `null` counts them all."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.bids, self.sheet, self.moabb)) != 1:
            raise ValueError("give exactly one of 'bids', 'sheet' and 'moabb'")
        return self
