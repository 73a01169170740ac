"""Commands as the rows of a BIDS events table."""

from swpc_lab.decoder.stream import Command

EVENTS_HEADER = "onset\tduration\ttrial_type\tprobability"


def event_line(command: Command) -> str:
    return f"{command.time_s:.4f}\t0\t{command.label}\t{command.probability:.3f}"
