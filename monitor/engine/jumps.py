"""Decides whether a jump of the timestamps is a real gap, or a short spell of wrong times.

Overview. A jump is real if the wall clock has moved as far, or once enough records have followed
it. If time returns before that, the records ahead were wild, with one exception: after an outage,
a gateway sends its buffer between live messages. In real time the wall clock has settled that case
already. In a burst or a recording, the records ahead are live if their timeline goes on later.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..core import SECOND, Flags, Floats, filled
from .wall_clock import FAR

JUMP, SMALL_JUMP = 30 * SECOND, 600 * SECOND
_DAY = 86400 * SECOND
_CONFIRMING_TIMES = 5
_MOST_AHEAD, _MOST_HELD = 1000, 5000


class Verdict(Enum):
    WAIT = auto()
    REAL = auto()
    WILD = auto()
    SHIFTED = auto()
    """Wild, but the records fit exactly between those on either side, so they can be used."""


@dataclass(frozen=True)
class Past:
    """What is known from the records before a jump."""

    now: float
    interval: float
    lead: float
    """By how much the machine's clock is ahead of the wall clock."""
    real_time: bool
    tags: Flags
    """The tags that have come with an accepted timestamp."""


def first_unconfirmed(stamp: Floats, now: float, interval: float) -> int:
    """The index of the first jump that too few of these rising timestamps follow, or their size."""
    steps = stamp - np.concatenate([[now], stamp[:-1]])
    jumps = (steps > JUMP).nonzero()[0]
    if not jumps.size:
        return stamp.size
    size, rank = steps[jumps], np.cumsum(steps > 0)
    before = np.append(interval, filled(steps, (steps > 0) & np.isfinite(steps), interval))[jumps]
    times, span = rank[-1] - rank[jumps] + 1, stamp[-1] - stamp[jumps]
    # The very first record, and the usual step of a slow log, need only one more timestamp.
    usual = np.isinf(size) | (size <= np.where(np.isnan(before), SMALL_JUMP, 3 * before))
    long_enough = span >= np.where(size > SMALL_JUMP, 2 * JUMP, JUMP)
    confirmed = np.where(usual, times > 1, (times >= _CONFIRMING_TIMES) & long_enough)
    doubtful = jumps[~confirmed & (stamp.size - jumps <= _MOST_AHEAD)]
    return int(doubtful[0]) if doubtful.size else stamp.size


def decide(table: Floats, ahead: int, past: Past, last: bool) -> Verdict:
    """`table` begins with a jump, and time falls after `ahead` records. `last`: no more follow."""
    stamp, (first, arrival) = table[0], table[:2, 0]
    jump, top = first - past.now, stamp[ahead - 1]
    clock_was_set = _DAY < jump < np.inf and abs(first - arrival) <= JUMP
    if first - arrival - past.lead <= JUMP or clock_was_set:
        return Verdict.REAL
    if ahead == stamp.size:
        return Verdict.WAIT if not last else Verdict.WILD if FAR < jump < np.inf else Verdict.REAL
    back = stamp[ahead]
    if back >= first - JUMP or (back <= past.now and jump <= SMALL_JUMP):
        return Verdict.REAL
    if not (past.tags & ~np.isnan(table[2:, :ahead]).all(axis=1)).any():
        return Verdict.WILD  # They come from a second source, which has its own clock.

    times = np.unique(stamp[:ahead]).size
    fits = abs((back - past.now) / past.interval - (times + 1)) <= 0.5
    wild = Verdict.SHIFTED if fits and 0 < top - first < back - past.now - 1 else Verdict.WILD
    if past.real_time or jump > _DAY:
        return wild
    later = stamp[ahead + 1 : _MOST_HELD]
    # A block of a buffer can fit by chance. Then the live records soon go on.
    stays_back = later.size > times and (later[: times + 1] < first).all()
    goes_on = stays_back and 0 <= later[0] - back <= 2.5 * past.interval
    # Wrong times that go on after one right record have left out its place.
    if fits and later.size and (goes_on or later[0] > top + 1.5 * past.interval):
        return wild
    if (again := later[later >= first]).size:
        return Verdict.REAL if top < again[0] <= top + SMALL_JUMP else wild
    if not last and stamp.size < _MOST_HELD:
        return Verdict.WAIT
    return Verdict.REAL if first <= arrival + JUMP and not fits else wild
