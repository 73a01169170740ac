"""Settings that define datasets: the simulation, and those that a user declares."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from swpc_core.settings.section import (
    Count,
    CountOrZero,
    NonNegative,
    Number,
    OptionalPositive,
    Positive,
    Section,
    none_from_text,
)


class Fault(Section):
    """One fault of the electrodes or the amplifier."""

    kind: Literal["flat", "railed", "missing", "loose", "noise", "spike", "first_sample"]
    """`loose` replaces the signal by noise, `noise` adds it, and `spike` is one railed sample."""
    channels: tuple[str, ...] = ()
    """The channels that it hits; without any, all."""
    start_s: NonNegative = 0
    """When it begins."""
    length_s: OptionalPositive = None
    """How long it lasts; by default, to the end."""
    noise_uv: Positive = 200
    """The standard deviation of `loose` and `noise`."""
    runs: Literal["test", "train", "all"] = "test"
    """The simulated runs that have it."""


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


class Simulation(Section):
    """The simulated dataset, `demo`."""

    seed: CountOrZero = 0
    """Seed of the simulated signals."""
    trials_per_run: Count = 20
    """Imagery trials in each run."""
    faults: tuple[Fault, ...] = ()
    """Faults to put in, such as `{kind: flat, channels: [C3], start_s: 45}`; see recordings.md."""


_FOR_FILES = (
    "ignore", "channels", "exclude", "stream", "channel_names", "rate", "time_column",
    "marker_column", "electrodes", "unit",
)  # fmt: skip


class CustomDataset(Section):
    """A dataset declared in the config. Give one of `bids`, `sheet` and `moabb`."""

    bids: str | None = None
    """Root folder of a BIDS dataset."""
    sheet: str | None = None
    """A sample sheet: a table with one row per recording."""
    moabb: str | None = None
    """Class name of a MOABB imagery dataset with continuous runs."""
    classes: dict[str, Annotated[list[str], BeforeValidator(_listed)]] = {}
    """Each class's name, and the marker or markers that cue it."""
    imagery_s: tuple[Number, Number] | None = None
    """Start and end of the imagery, in seconds from the marker."""
    mains_hz: OptionalPositive = None
    """Mains frequency, for the notch. `null` notches both 50 and 60 Hz."""
    rate_hz: OptionalPositive = None
    """The rate that every run is resampled to. `null` chooses it from the first recording, as
    `swpc fit` does: its own rate up to 160 Hz, and above that 125 or 128 Hz."""
    max_rest_s: OptionalPositive = None
    """Longer pauses between trials don't count as rest. `null` means those over a minute and
    over three times the run's usual pause."""
    ignore: tuple[str, ...] = ()
    """Markers whose spans are neither rest nor target, such as the cues of another class."""
    sham: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """Markers of cues that ask for no imagery, such as a MOABB dataset's cued `rest`. These
    trials are rest, and give `sham_rate`."""
    channels: tuple[str, ...] = ()
    """Channels to use. An empty list takes every EEG channel."""
    exclude: tuple[str, ...] = ()
    """Channels to leave out."""
    scale: Positive = 1
    """A factor on the signal, for files that declare the wrong unit."""
    stream: Annotated[str | None, BeforeValidator(none_from_text)] = None
    """Name of the EEG stream, for XDF files that hold several."""
    channel_names: tuple[str, ...] = ()
    """Names for all of a file's channels, or all its electrodes, in order."""
    rate: OptionalPositive = None
    """The rate in Hz at which text and XDF files were recorded."""
    time_column: str | None = None
    """The text files' column of times, by heading or number."""
    marker_column: str | None = None
    """Their column of markers."""
    electrodes: tuple[str, ...] = ()
    """Their columns of EEG, as in `[2-9]`."""
    unit: Literal["V", "mV", "uV", "µV", "nV"] | None = None
    """The unit of those."""
    tasks: tuple[str, ...] = ()
    """BIDS tasks to use. An empty list takes them all."""
    test_sessions: tuple[str, ...] = ()
    """BIDS sessions to test on; the others train. Without any, runs take turns as the test."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.bids, self.sheet, self.moabb)) != 1:
            raise ValueError("give exactly one of 'bids', 'sheet' and 'moabb'")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        if self.bids is None and (self.tasks or self.test_sessions):
            raise ValueError("'tasks' and 'test_sessions' need 'bids'")
        own = [key for key in _FOR_FILES if getattr(self, key)] + ["scale"] * (self.scale != 1)
        if self.moabb is not None and own:
            raise ValueError(f"'{own[0]}' needs 'bids' or 'sheet'")
        return self
