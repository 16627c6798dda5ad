"""Pushes simulated days through the live path under faults, and checks that nothing is lost.

    python benchmarks/soak.py [--days 30] [--kills 200] [--other-faults 10] [--minutes 60]

It needs Linux, and the right to make network namespaces. A broker that is killed forgets what it
took since its last save, so the sender then repeats all after the newest stored message. It repeats
nothing else, so a message that the monitor loses stays lost.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter, deque
from contextlib import nullcontext
from itertools import islice
from pathlib import Path

import numpy as np
from harness import EXAMPLE, TOPIC, Peer, Service, site_file
from influx_support import Influxd
from servers import mosquitto, wait_for
from soak_drive import Drive, alarm_events, largest_difference, plan_text, row_numbers
from soak_network import SERVERS, enter_own_namespace, network
from soak_usage import Usage

from groutwatch.app import load_site
from groutwatch.monitor.site import unpack_site

AHEAD = 4000
"""Messages that may be on their way at once."""
RATE = 1500
"""The most messages a second. Retention goes by the clock, so the store's size follows the rate."""
MOST_FOR_INFLUX = 20_000
"""Rows that may wait for InfluxDB. With more, the short retention would delete them first."""
STALLED_AFTER = 120


class Soak:
    def __init__(self, drive, service, broker, influx, link, plan, chance):
        self.drive, self.service, self.plan, self.chance = drive, service, plan, chance
        self.broker, self.influx, self.link = broker, influx, link
        self.stored = np.zeros(drive.order.size, dtype=int)
        """How often each row was stored. It is counted on the way, since retention deletes rows."""
        self.cursor = self.reached = self.sent = self.repeats = 0
        self.plan_rows, self.plan_in_force = 1, 1
        self.done, self.repairs, self.sent_at = Counter(), {}, time.monotonic()
        self.usage = Usage(service, self.stored.size / 86400)
        self.connect_sender()

    def connect_sender(self):
        self.repeats += max(self.sent - self.reached, 0)
        self.sent, self.payloads = self.reached, self.drive.payloads(self.reached)
        self.peer = Peer(self.broker.port, listen=False)

    def run(self, kills, other_faults, deadline):
        total, moved = self.stored.size, time.monotonic()
        # The monitor is not killed in the second half, or restarts would hide a leak.
        faults = [(self.chance.uniform(0, 0.5), "monitor") for _ in range(kills)]
        for name in ("broker", "influx", "network") * other_faults:
            faults.append((self.chance.uniform(0, 0.98), name))
        faults = deque(sorted(faults))
        while self.repairs or faults or not self.stored.all():
            assert time.monotonic() < deadline, f"out of time after {self.reached:,} messages"
            assert time.monotonic() - moved < STALLED_AFTER, f"missing: {self.missing()}"
            assert "monitor" in self.repairs or self.service.process.poll() is None
            if "broker" not in self.repairs and self.waiting_for_influx() < MOST_FOR_INFLUX:
                self.send()
            time.sleep(self.chance.uniform(0.02, 0.15))
            if faults and self.reached >= faults[0][0] * total and faults[0][1] not in self.repairs:
                self.disturb(faults.popleft()[1])
            for name, (due, repair) in [*self.repairs.items()]:
                if time.monotonic() >= due:
                    del self.repairs[name]
                    repair()
            if self.follow_store():
                moved = time.monotonic()
            if "monitor" not in self.repairs:
                self.usage.measure(self.reached / total)
        self.peer.close()

    def waiting_for_influx(self):
        progress = json.loads(self.service.history.notes().get("influx", "{}"))
        return self.cursor - progress.get("cursors", {}).get("samples", 0)

    def missing(self):
        return np.flatnonzero((self.stored == 0) & (self.drive.place < self.sent))

    def send(self):
        """A row of the plan is written while the one before is used, and is waited for."""
        before, self.sent_at = self.sent_at, time.monotonic()
        count = min(self.reached + AHEAD - self.sent, round(RATE * (self.sent_at - before)))
        needed = self.drive.plan_row_at(self.sent + count + AHEAD) + 1
        if needed > self.plan_in_force:
            versions = self.service.history.site_versions().versions
            self.plan_in_force = len(unpack_site(versions[-1].packed).plan_rows)
        if self.plan_rows == self.plan_in_force <= needed:
            self.plan_rows += 1
            self.plan.write_text(plan_text(self.plan_rows))
            self.done["plan"] += 1
        for payload in islice(self.payloads, max(count, 0) * (needed <= self.plan_in_force)):
            self.peer.client.publish(TOPIC, payload, 1)
            self.sent += 1

    def disturb(self, name):
        seconds = self.chance.uniform(0, 1)
        if name == "network":
            self.link.cut(self.chance)
            seconds, repair = self.chance.uniform(2, 20), self.link.join
        elif name == "broker":
            self.broker.kill()
            self.peer.close()

            def repair():
                self.broker.start()
                self.connect_sender()
        elif name == "influx":
            self.influx.kill()
            repair = self.influx.start
        else:
            self.service.kill()

            def repair():
                self.service.start(ready="the page is at")

        self.done[name] += 1
        self.repairs[name] = time.monotonic() + seconds, repair

    def follow_store(self):
        """True if it has new rows."""
        new = self.service.history.samples_after(self.cursor, [], 50_000)
        if new.id.size:
            assert new.id[0] == self.cursor + 1
            rows, self.cursor = row_numbers(new.time), int(new.id[-1])
            np.add.at(self.stored, rows, 1)
            self.reached = max(self.reached, int(self.drive.place[rows].max()) + 1)
        return bool(new.id.size)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--kills", type=int, default=200, help="of the monitor")
    parser.add_argument(
        "--other-faults", type=int, default=10, help="kills of each server, and partitions"
    )
    parser.add_argument("--minutes", type=float, default=60, help="give up after this long")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", metavar="DIR", help="an empty folder for the store and the logs")
    args = parser.parse_args()
    enter_own_namespace()
    chance, started = random.Random(args.seed), time.monotonic()
    with nullcontext(args.keep) if args.keep else tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        broker = mosquitto(folder, "allow_anonymous true\nautosave_interval 10")
        with broker, Influxd(folder) as influx, network(broker.port, influx.port) as link:
            (plan := folder / "plan.csv").write_text(plan_text(1))
            more = influx.database("soak").replace("127.0.0.1", SERVERS)
            text = EXAMPLE.replace('"127.0.0.1"', f'"{SERVERS}"\nkeepalive = "5 s"')
            more += '[plan]\npath = "plan.csv"'
            path = site_file(folder, more, broker=broker.port, text=text)
            drive = Drive(load_site(path), round(args.days * 86400), chance)
            command = [*link.inside, sys.executable, Path(__file__).with_name("soak_monitor.py")]
            with Service(path, command=command) as service:
                broker.process.send_signal(signal.SIGUSR1)  # It saves the subscription.
                soak = Soak(drive, service, broker, influx, link, plan, chance)
                soak.run(args.kills, args.other_faults, started + 60 * args.minutes)
                print(
                    f"{soak.stored.size:,} messages in {(time.monotonic() - started) / 60:.0f} min"
                )
                check(soak, load_site(path))


def check(soak, site):
    drive, history, total = soak.drive, soak.service.history, soak.stored.size

    def in_influx():
        samples = soak.influx.query("soak", 'SELECT count("ring") FROM groutwatch_samples')
        return samples[0]["count"], len(soak.influx.all("soak", "alarms"))

    try:
        wait_for(lambda: time.sleep(3) or in_influx() >= (total, len(history.journal())), 120)
    finally:
        soak.service.stop()
        soak.follow_store()
        journal, points = history.journal(), in_influx()
        print(f"faults: {dict(soak.done)}, late backlogs: {len(drive.outages)}")
        print(f"rows by how often they were stored: {dict(Counter(soak.stored.tolist()))}")
        print(f"repeated by the sender: {soak.repeats:,}")
        print(f"in InfluxDB: {points[0]:,} rows, and {points[1]} of {len(journal)} journal entries")
    deleted = int(history.samples_after(0, [], 1).id[0]) - 1
    print(f"deleted by retention: {deleted:,} rows")

    replayed, as_sent = drive.replay(site, drive.order)
    live, expected = alarm_events(journal), alarm_events(replayed)
    print(f"alarm events: {Counter(event[3] for event in live.elements())}")
    print(f"only live: {[*(live - expected)]}\nonly in the replay: {[*(expected - live)]}")
    rings = {each.ring: each for each in history.rings()}
    on_time = largest_difference(rings, drive.replay(site, np.arange(total))[1], ("amounts",))
    print(f"{len(rings)} rings: volumes and advance differ from an orderly replay by {on_time:.0e}")
    # A late row's rolling means depend on which of its neighbours had come by then.
    whole = {ring: totals for ring, totals in rings.items() if ring not in drive.late_rings}
    same_order = largest_difference(whole, as_sent, ("counts", "sums", "lows", "highs"))
    print(f"{len(whole)} without late rows: all figures differ from a replay by {same_order:.0e}")
    assert rings.keys() == as_sent.keys()
    assert (soak.stored == 1).all()
    assert points == (total, len(journal))
    assert live == expected
    assert max(same_order, on_time) < 1e-9
    soak.usage.check()


if __name__ == "__main__":
    main()
