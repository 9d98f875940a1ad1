"""How an engine stands when it returns. Its caller writes the messages."""

from enum import IntEnum


class Status(IntEnum):
    # The run is not over.
    RUNNING = 0
    IN_DOUBT = 1  # a body is past its point of return, and the caller must look ahead
    # What became of the bodies.
    FINISHED = 10  # they are at rest for good, cannot fall, or have reached the duration
    OVERTURNED = 11
    COMES_BACK = 12  # in a look-ahead: they are upright again
    # The solver failed, which says nothing of the bodies.
    WORK_LIMIT = 20
    NOT_FINITE = 21
    TOO_MANY_CONTACTS = 22
    # The start is not possible.
    SLIPS = 30
    OVERLAP = 31
