"""What the soak sends, in which order, and what the monitor must make of it."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np

from groutwatch.app.service import Session
from groutwatch.connectors.mqtt import flat_payloads
from groutwatch.monitor.core import SECOND, SERVICE_ALARMS, Readings, to_micros
from groutwatch.monitor.results import add_rings
from groutwatch.monitor.simulator import Fault, SimulatedDrive

FAULTS = ("line_blocked", "buoyancy", "pressure_loss", "pressure_swing", "no_grout")
START = datetime(2026, 1, 5, tzinfo=UTC)
PLAN_RINGS = 20
"""The rings in one row of the plan."""
_FAULT_EVERY, _OUTAGE_EVERY = 18_000, 9000
"""Seconds. Every second outage is near a fault."""


class Drive:
    """One row a second, with a fault every five hours. `order` is that in which they are sent."""

    def __init__(self, site, seconds, chance):
        starts = range(1200, seconds - 900, _FAULT_EVERY)
        faults = [Fault(FAULTS[n % len(FAULTS)], at, 900) for n, at in enumerate(starts)]
        parts = [*SimulatedDrive(site, start=START, duration=seconds, faults=faults).readings()]
        self.site, self.time = site, np.concatenate([each.time for each in parts])
        self.values = {t: np.concatenate([p.values[t] for p in parts]) for t in parts[0].values}
        self.outages = range(_OUTAGE_EVERY - 1200, seconds - 7200, _OUTAGE_EVERY)
        self.order = _with_late_backlogs(seconds, self.outages, chance)
        self.place = np.argsort(self.order)
        late = self.order[self.order < np.maximum.accumulate(self.order)]
        self.late_rings = set(self.values["ring"][late].tolist())

    def batches(self, order, size=20_000):
        for first in range(0, order.size, size):
            rows = order[first : first + size]
            yield Readings(self.time[rows], {tag: v[rows] for tag, v in self.values.items()})

    def payloads(self, first):
        """From that place in the order on."""
        batches = self.batches(self.order[first:], 2000)
        return (payload for _, payload in flat_payloads(self.site, batches))

    def plan_row_at(self, place):
        return int(self.values["ring"][self.order[min(place, self.order.size - 1)]]) // PLAN_RINGS

    def replay(self, site, order):
        """The journal and the ring totals, without any fault but the order."""
        session, journal, rings = Session(site), [], {}
        steps = (session.feed(b) if b else session.finish() for b in [*self.batches(order), None])
        for step in steps:
            journal += step.journal
            for output in step.outputs:
                add_rings(rings, output.rings)
        return journal, rings


def row_numbers(micros):
    return (micros - to_micros(START)) // SECOND


def _with_late_backlogs(seconds, outages, chance):
    """Each outage lasts 2 to 40 min. Its rows follow in shuffled blocks, between the live ones."""
    sent_at = np.arange(seconds, dtype=float)
    for about in outages:
        first = about + chance.randrange(3600)
        end = first + chance.randrange(120, 2400)
        size, back = chance.choice([1, 20, 300]), end + chance.randrange(5, 300)
        for block in range(first, end, size):
            sent_at[block : min(block + size, end)] = back + chance.uniform(0, 200)
    return np.argsort(sent_at, kind="stable")


def plan_text(rows):
    """Each row changes the results, and every third has a limit that the drive passes."""
    lines = ["first ring,last ring,yield_stress [Pa],P4 pressure_high [bar]"]
    for row in range(rows):
        first = row * PLAN_RINGS
        lines.append(f"{first},{first + PLAN_RINGS - 1},{1500 + row},{'5' * (row % 3 == 1)}")
    return "\n".join(lines) + "\n"


def alarm_events(journal):
    """Without those about the service itself, or about a stream that a fault has stopped."""
    own = (e for e in journal if e.subject != "stream" and e.alarm not in SERVICE_ALARMS)
    return Counter((_when(e), e.alarm, e.subject, e.event) for e in own if e.event != "changed")


def _when(entry):
    """After a pause, the rules look at a gap that is partly filled, which can move an alarm's time.

    So an alarm from late data only has to belong to the same fault.
    """
    if entry.event.endswith("_past"):
        return (entry.time - START) // timedelta(seconds=_FAULT_EVERY)
    return entry.time


def largest_difference(rings, expected, kinds):
    """Between two sets of ring totals, relative to values above 1."""
    worst = 0
    for ring, totals in rings.items():
        for kind in kinds:
            ours, theirs = getattr(totals, kind), getattr(expected[ring], kind)
            for name in (ours.keys() | theirs.keys()) - {"interruptions"}:
                value = theirs.get(name, 0)
                worst = max(worst, abs(ours.get(name, 0) - value) / max(abs(value), 1))
    return worst
