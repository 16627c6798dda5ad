"""Follows the monitor's memory and the size of its store through a soak."""

import numpy as np

STEADY_FROM, FEWEST_DAYS = 0.6, 20
"""After this share of so long a drive, the kills have ended and retention has caught up."""
MOST_GROWTH = {"memory": 0.4, "store": 2.0}
"""MB for each simulated day. Without retention, the store would grow by about 17."""
_IN_USE = (
    "SELECT (page_count - freelist_count) * page_size "
    "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
)


class Usage:
    """The store is measured by its pages in use, since free pages in the file would hide growth."""

    def __init__(self, service, days):
        self.service, self.days = service, days
        self.samples, self.reported, self.steps = [], 0, 0

    def measure(self, share):
        """It prints a line at each twentieth of the drive."""
        history = self.service.history
        with history.reading() as db:
            (in_use,) = db.execute(_IN_USE).fetchone()
        self.samples.append((share, self.service.kilobytes("VmRSS") / 1e3, in_use / 1e6))
        if (steps := int(20 * share)) > self.steps:
            _, memory, store = np.array(self.samples[self.reported :]).T
            print(
                f"{5 * steps:3} %: memory {_spread(memory)}; store {_spread(store)}; "
                f"file {history.path.stat().st_size / 1e6:.0f} MB",
                flush=True,
            )
            self.steps, self.reported = steps, len(self.samples)

    def check(self):
        if self.days < FEWEST_DAYS:
            return print(f"growth is not checked in a drive of under {FEWEST_DAYS} days")
        share, *sizes = np.array([each for each in self.samples if each[0] >= STEADY_FROM]).T
        growth = {}
        for name, size in zip(MOST_GROWTH, sizes, strict=True):
            growth[name] = np.polyfit(share * self.days, size, 1)[0]
            print(f"{name} when steady: {_spread(size)}; trend {growth[name]:+.2f} MB a day")
        assert all(growth[name] < most for name, most in MOST_GROWTH.items()), "it keeps growing"


def _spread(sizes):
    return "{:.0f} to {:.0f} MB, median {:.0f}".format(*np.percentile(sizes, [0, 100, 50]))
