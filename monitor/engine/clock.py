"""Puts records on a timeline that only runs forward, whatever their timestamps do.

Overview. `now` is the newest accepted timestamp. Each record is one of three kinds:

- In order. It is accepted, and moves `now`.
- Ahead, by a jump that the wall clock does not explain. It is held with those that follow it,
  until `jumps.py` can decide between a real gap and wild timestamps.
- Behind. It is passed on as it is, to be used as late data or counted. If new data runs behind for
  90 s with no record in order, the machine's clock was set back. From then on `offset` is added to
  every timestamp, which gives the elapsed time that all windows and delays use.

Three things run behind without a clock step. Data that is sent again is recognised by a hash of the
first record of each minute. Data that fills a gap is recognised by the caller. And on a stream that
arrives in real time, a gateway's buffer comes much faster than a clock runs.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core import SECOND, Flags, Floats, StreamState, gap_threshold
from .jumps import JUMP, SMALL_JUMP, Past, Verdict, decide, first_unconfirmed
from .wall_clock import FAR, replace_absurd

_MINUTE, _HOUR = 60 * SECOND, 3600 * SECOND
_YEAR = 365 * 86400 * SECOND
_SET_BACK = 90 * SECOND
_MINUTES_UNPROVEN = 8
"""In how many minutes data must run behind, if it lacks the first record of each. Shuffled records
rise through fewer by chance."""
_MINUTES_REMEMBERED = 4096
_MOST_BEHIND = 5000
_NO_RUN = [np.nan, np.nan, 0]
SETTLE = 2 * SECOND
"""How long by the wall clock a row waits for more of its tags, or a jump for the next record."""
BURST_PAUSE = 0.3 * SECOND
"""After this long by the wall clock, a burst of messages is over."""


@dataclass(frozen=True)
class Records:
    stamp: Floats
    """The machine's time."""
    elapsed: Floats
    """The machine's time with every step back taken out."""
    arrival: Floats
    values: Floats
    wild: Flags


@dataclass(frozen=True)
class Step:
    """The clock was set back. The records behind it from elapsed time `since` on were new data."""

    since: float


class Crowded:
    """Many records have run behind the clock, and should not wait in memory any longer."""


Placed = Iterator[Records | Step | Crowded]
FillsGap = Callable[[float, Floats], bool]
"""Whether a record with this elapsed time and these values is late data."""


class Clock:
    """Process each item that `place` gives before asking for the next: `fills_gap` needs that."""

    def __init__(self, memory: StreamState, counts: Counter[str], width: int) -> None:
        self._memory, self._counts = memory, counts
        self._nothing = np.empty((width + 2, 0))

    @property
    def release_at(self) -> float:
        """The wall time at which held records should wait no longer. NaN if there is none."""
        held, now = self._memory.get("held", self._nothing), self._memory.number("now")
        if not held.size:
            return np.nan
        jump, last = held[0, 0] - now, float(held[1, -1])
        in_burst = not self._real_time and held[0, -1] != held[0, 0] and jump <= FAR
        if in_burst and held[0, 0] <= last + JUMP:
            return last + BURST_PAUSE
        return last + SETTLE if in_burst or not jump > SMALL_JUMP else np.nan

    @property
    def may_be_set_back(self) -> bool:
        """Whether the latest records run behind the clock at a clock's own pace."""
        first, latest, count = self._memory.get("behind", _NO_RUN)
        began, last = self._memory.get("behind arrivals", [np.nan, np.nan])
        return bool(count > 1 and 2 * (last - began) >= latest - first)

    @property
    def _real_time(self) -> bool:
        return not np.isnan(self._memory.number("steady lead"))

    def remember(self, stamp: Floats, values: Floats) -> None:
        """Recognise these late records, which are in order, if they are sent again."""
        opens = np.diff(stamp // _MINUTE, prepend=-np.inf) > 0
        marks = _fingerprint(stamp[opens], values[:, opens])
        self._memory.extend("late minutes", marks, _MINUTES_REMEMBERED)

    def release(self, fills_gap: FillsGap) -> Placed:
        """Decide on what is held without waiting for more."""
        return self._place(self._memory.get("held", self._nothing), fills_gap, last=True)

    def place(self, stamp: Floats, arrival: Floats, values: Floats, fills_gap: FillsGap) -> Placed:
        stamp = replace_absurd(stamp, arrival, self._memory.part("wall"), self._counts)
        table = np.concatenate([[stamp, arrival], values])
        held = self._memory.get("held", self._nothing)
        return self._place(np.hstack([held, table]) if held.size else table, fills_gap, last=False)

    def _place(self, table: Floats, fills_gap: FillsGap, last: bool) -> Placed:
        memory, size = self._memory, table.shape[1]
        stamp, wild = table[0].copy(), np.zeros(size, dtype=bool)
        ends = np.concatenate([(stamp[1:] < stamp[:-1]).nonzero()[0] + 1, [size]])
        at = given = 0

        def placed() -> Records:
            nonlocal given
            part, given = slice(given, at), at
            elapsed = stamp[part] + memory.number("offset", 0)
            return Records(stamp[part], elapsed, table[1, part], table[2:, part], wild[part])

        # One turn for each stretch in which time does not fall: one in all for an orderly batch.
        while at < size:
            now = memory.number("now", -np.inf)
            if stamp[at] < now:
                if (first := self._run_behind(table[:, at], now)) is not None:
                    yield placed()
                    if self._is_step(table[:, at], first, now, fills_gap):
                        yield Step(first + memory.number("offset", 0))
                        self._step_back(float(stamp[at]), now - first)
                        continue
                at += 1
                memory.put("crowd", crowd := (memory.number("crowd", 0) + 1) % _MOST_BEHIND)
                if not crowd:
                    yield placed()
                    yield Crowded()
                continue
            end = int(ends[ends.searchsorted(at, side="right")])
            second = at + int(stamp[at:end].searchsorted(stamp[at], side="right"))
            if now == -np.inf and second < end and stamp[second] - stamp[at] > _YEAR:
                verdict, end = Verdict.WILD, second  # From before the logger had set its clock.
            elif sure := first_unconfirmed(stamp[at:end], now, memory.number("interval")):
                verdict, end = Verdict.REAL, at + sure
            else:
                verdict = decide(table[:, at:], end - at, self._past(now), last)
                end = second if verdict is Verdict.REAL else end
            if verdict is Verdict.WAIT:
                break
            if verdict is not Verdict.REAL:
                self._counts["wild_times"] += end - at
            if verdict is Verdict.WILD:
                # Kept as of now: a second source whose clock runs ahead is still used.
                stamp[at:end], wild[at:end] = now, True
            else:
                if verdict is Verdict.SHIFTED:  # Centred between the records on either side.
                    stamp[at:end] -= (stamp[at] + stamp[end - 1] - now - stamp[end]) // 2
                self._accept(stamp[at:end], table[1, at:end], table[2:, at:end])
            at = end
        memory.put("held", table[:, at:])
        yield placed()

    def _past(self, now: float) -> Past:
        memory = self._memory
        lead = np.fmax(memory.number("lead"), memory.number("steady lead"))
        tags = memory.get("tags", np.ones(len(self._nothing) - 2)) > 0
        return Past(now, memory.number("interval"), float(lead), self._real_time, tags)

    def _accept(self, stamp: Floats, arrival: Floats, values: Floats) -> None:
        """Move the clock over records that are in order."""
        memory = self._memory
        now = memory.number("now")
        if not stamp[-1] <= now:
            memory.put("behind", _NO_RUN)
            steps = stamp - np.concatenate([[now], stamp[:-1]])
            if (rising := steps[steps > 0]).size:
                memory.put("interval", rising[-1])
            if (jumps := (steps > 2 * JUMP).nonzero()[0]).size:
                lead = np.append(memory.number("lead"), stamp - arrival)[jumps[-1]]
                memory.put("jump", [steps[jumps[-1]], lead])
        if not stamp[-1] // _MINUTE <= now // _MINUTE:
            opens = ~(np.diff(stamp // _MINUTE, prepend=now // _MINUTE) <= 0)
            marks = _fingerprint(stamp[opens], values[:, opens])
            memory.extend("minutes", marks, _MINUTES_REMEMBERED)
            self._compare_pace(stamp[opens], arrival[opens])
        if not (tags := memory.get("tags", 0)).all():
            memory.put("tags", np.fmax(tags, ~np.isnan(values).all(axis=1)))
        memory.put("now", stamp[-1])
        memory.put("lead", stamp[-1] - arrival[-1])

    def _compare_pace(self, stamp: Floats, arrival: Floats) -> None:
        """Note the lead over the wall clock wherever it has stayed the same for a minute."""
        both = np.array([stamp, stamp - arrival])
        apart, drift = both - self._memory.previous("minute", both)
        if (steady := both[1, (apart >= 0.75 * _MINUTE) & (np.abs(drift) < JUMP / 3)]).size:
            self._memory.put("steady lead", steady[-1])

    def _run_behind(self, record: Floats, now: float) -> float | None:
        """Note a record that is behind. Gives its run's first timestamp if that may be a step."""
        memory, (stamp, arrival) = self._memory, record[:2].tolist()
        first, latest, count = memory.get("behind", _NO_RUN)
        began = memory.get("behind arrivals", [np.nan])[0]
        mark = _fingerprint(record[:1], record[2:, None])[0]
        interval = min(memory.number("interval", 0), SMALL_JUMP)
        known = memory.get("minutes", [])
        if mark in known or not 0 <= stamp - latest <= gap_threshold(interval):
            first, latest, count, began = stamp, stamp, 1, arrival
            memory.put("behind marks", [mark])
            memory.put("behind needs", np.inf)
        elif stamp // _MINUTE > latest // _MINUTE:
            marks = memory.extend("behind marks", np.array([mark]), _MINUTES_UNPROVEN)
            # Only a minute's first record shows that the data is new. A repeat may lack that one.
            is_first = stamp - latest <= 1.5 * interval or stamp % _MINUTE < interval
            if is_first or (marks.size == _MINUTES_UNPROVEN and marks[0] not in known):
                memory.put("behind needs", _SET_BACK)
        count += stamp > latest
        memory.put("behind", [first, stamp, count])
        memory.put("behind arrivals", [began, arrival])
        needed = _SET_BACK if self.may_be_set_back else memory.number("behind needs", _SET_BACK)
        proven = stamp - first >= needed or self._undoes_jump(stamp, arrival, now)
        return float(first) if proven and count >= 3 else None

    def _undoes_jump(self, stamp: float, arrival: float, now: float) -> bool:
        """Whether a stream in real time is back at the lead that it had before its last jump."""
        lead = self._memory.get("jump", [np.nan, np.nan])[1]
        return bool(
            self._real_time and now - stamp > JUMP and abs(stamp - arrival - lead) < JUMP / 3
        )

    def _is_step(self, record: Floats, first: float, now: float, fills_gap: FillsGap) -> bool:
        memory = self._memory
        at_pace = self.may_be_set_back
        memory.put("behind", _NO_RUN)
        if np.isin(memory.get("behind marks"), memory.get("late minutes", [])).any():
            return False
        if at_pace or self._real_time:
            return at_pace
        # A clock that went forward by whole hours, and now goes back, returns into its own gap.
        jump, slack = memory.get("jump", [np.nan])[0], 3 * min(memory.number("interval"), _MINUTE)
        if jump > SMALL_JUMP and jump % _HOUR <= slack and abs(now - jump - first) <= slack:
            return True
        offset = memory.number("offset", 0)
        return not any(fills_gap(stamp + offset, record[2:]) for stamp in (first, record[0]))

    def _step_back(self, stamp: float, step: float) -> None:
        memory = self._memory
        self._counts["clock_steps"] += 1
        memory.put("offset", memory.number("offset", 0) + step)
        if self._real_time:
            memory.put("steady lead", stamp - memory.get("behind arrivals")[1])
        memory.put("jump", [np.nan, np.nan])
        memory.put("now", stamp)


def _fingerprint(stamp: Floats, values: Floats) -> Floats:
    """A 53-bit hash of each record's time and values."""
    bits = np.nan_to_num(np.vstack([stamp, values]), nan=-0.125).view(np.uint64)
    weights = np.arange(1, 2 * len(bits), 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (bits ^ (bits >> np.uint64(29))) * weights[:, None]
    result: Floats = (mixed.sum(axis=0) >> np.uint64(11)).astype(float)
    return result
