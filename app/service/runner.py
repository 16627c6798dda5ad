"""Runs machines and their connectors in one event loop, until it is told to stop."""

import asyncio
import gc
import logging
import signal
import sys
from collections import Counter
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from groutwatch.monitor.core import InputError
from groutwatch.monitor.live import Connector, Health
from groutwatch.monitor.site import Site

from ..allocator import release_freed_memory
from .machine import LiveMachine
from .site_watcher import SiteWatcher

_RESTART_AFTER = 5
_RELEASE_MEMORY_EVERY = 10


def require_distinct(sites: Sequence[Site]) -> None:
    for what, values in (
        ("[machine] name", [site.machine.name for site in sites]),
        ("[store] path", [site.store.path.resolve() for site in sites]),
        ("[mqtt] client_id", [site.mqtt.client_id for site in sites if site.mqtt]),
    ):
        for value, count in Counter(filter(None, values)).items():
            if count > 1:
                raise InputError(
                    f'{count} site files have the {what} "{value}". Each needs its own.'
                )


def open_machines(sites: Sequence[Site]) -> list[LiveMachine]:
    require_distinct(sites)
    if any(site.ports for site in sites):
        # Advice needs it. Loaded then, it would hold up an alarm and add 30 MB days into a run.
        import_module("scipy.optimize")
    shared = asyncio.Lock()
    return [LiveMachine(site, shared) for site in sites]


async def serve(
    machine: LiveMachine,
    connectors: Mapping[str, Connector],
    stop: asyncio.Event,
    site_file: Path | None = None,
) -> None:
    """Run one machine until `stop` is set. A connector that fails is reported and started again.

    With `site_file`, changes to that file and to its plan and survey are taken up.
    """
    machine.parts.expect(connectors)
    if site_file:
        connectors = {**connectors, "site watcher": SiteWatcher(machine, site_file)}
    working = asyncio.create_task(machine.run())
    helpers = [asyncio.create_task(_supervise(machine, *each)) for each in connectors.items()]
    stopping = asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel([*helpers, stopping])
        machine.stop()
        await working


async def serve_all(
    machines: Sequence[LiveMachine],
    connectors: Sequence[Mapping[str, Connector]],
    site_files: Sequence[Path],
    stop: asyncio.Event,
) -> None:
    async with asyncio.TaskGroup() as tasks:
        for machine, own, path in zip(machines, connectors, site_files, strict=True):
            tasks.create_task(serve(machine, own, stop, path))


async def cancel(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """Asks several times: aiomqtt loses a cancellation that comes just as a call completes."""
    for _ in range(5):
        if running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=2)


async def _supervise(machine: LiveMachine, name: str, connector: Connector) -> None:
    machine.parts.enter_connector(name)
    _ = machine.site.gettext

    async def attempt() -> None:
        """A task of its own, so that the listeners it added end with it."""
        try:
            await connector(machine)
            await asyncio.Future()
        except (Exception, SystemExit) as error:
            machine.log.exception("%s failed, and starts again", name)
            text = _("failed with {error}; see the log").format(error=type(error).__name__)
            machine.report(name, Health(False, text))

    await asyncio.create_task(attempt())
    while True:
        await asyncio.sleep(_RESTART_AFTER)
        recovered = asyncio.get_running_loop().call_later(
            2 * _RESTART_AFTER, machine.report, name, Health(True, _("running again"))
        )
        try:
            await asyncio.create_task(attempt())
        finally:
            recovered.cancel()


def run_loop(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run `main` with an event that Ctrl-C and SIGTERM set."""

    async def started() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        release_memory()
        await main(stop)

    def release_memory() -> None:
        release_freed_memory()
        asyncio.get_running_loop().call_later(_RELEASE_MEMORY_EVERY, release_memory)

    # Each message makes some tens of objects, and the default collects after every 700.
    gc.freeze()
    gc.set_threshold(20_000)
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s", "%Y-%m-%dT%H:%M:%S%z")
    )
    # Only our own loggers: those of libraries may print addresses that hold secrets.
    logging.getLogger().addHandler(logging.NullHandler())
    for name, level in (("groutwatch", logging.INFO), ("asyncio", logging.ERROR)):
        logging.getLogger(name).addHandler(handler)
        logging.getLogger(name).setLevel(level)
    # aiomqtt needs the selector loop, which is not the default on Windows.
    with (
        suppress(KeyboardInterrupt),
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        runner.run(started())
