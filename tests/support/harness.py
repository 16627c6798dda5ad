"""Drives groutwatch as a user does: site files, commands, and the service as a process."""

import contextlib
import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from socket import IPPROTO_TCP, TCP_NODELAY

import pytest
from paho.mqtt import client as paho
from servers import Running, free_port, wait_for

from groutwatch.app.cli.main import main
from groutwatch.monitor import load_site
from groutwatch.monitor.store import History

ROOT = Path(__file__).parents[2]
EXAMPLE = Path(__file__).with_name("example.toml").read_text("utf-8")
COMMAND = [sys.executable, "-m", "groutwatch.monitor"]
TOPIC = "tbm/groene-hart/data/all"


def shared_file(name):
    """A file of the folder beside the checkout that holds the real logs. Skips without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def site_file(folder, more="", *, broker=None, name="groene-hart", text=EXAMPLE):
    """The example site with more sections. With a broker's port, it is ready for `run`."""
    text = text.replace("groene-hart", name)
    if broker:
        text = text.replace("port = 1883", f"port = {broker}")
        more += "" if "[web]" in more else f"\n[web]\nport = {free_port()}\n"
    path = folder / f"{name}.toml"
    path.write_text(f"{text}\n{more}", encoding="utf-8")
    return path


@dataclass
class Result:
    code: int
    out: str
    err: str


def cli(*words, code=0):
    """Run a command in this process, and check its exit code."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            got = main([str(word) for word in words])
        except SystemExit as stop:
            got = stop.code
    assert got == code, err.getvalue()
    return Result(got, out.getvalue(), err.getvalue())


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def simulated_payloads(site, *options):
    """The messages of `groutwatch simulate`."""
    path = site.with_suffix(".jsonl")
    cli("simulate", site, "--out", path, *options)
    return path.read_bytes().splitlines()


class Service(Running):
    """`groutwatch run` as a process of its own."""

    def __init__(self, *sites, env=None, options=(), command=COMMAND, **popen):
        self.command = [*command, "run", *sites, *options]
        self.sites, self.log_file = sites, sites[0].with_suffix(".log")
        self.popen = {"env": os.environ | (env or {}), **popen}
        self.history = History(load_site(sites[0]).store.path)

    @property
    def log(self):
        return self.log_file.read_text(encoding="utf-8")

    def kilobytes(self, field):
        """A size from the process's status on Linux, such as VmRSS."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0])

    def start(self, ready="subscribed at"):
        """Returns once each machine has logged `ready`."""
        with self.log_file.open("ab") as log:
            before = self.log.count(ready)
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, **self.popen)
        self.wait_for(lambda: self.log.count(ready) >= before + len(self.sites))
        return self

    def wait_for(self, condition):
        """Like `wait_for`, but fails at once, with the log, if the service ends."""
        result = wait_for(lambda: self.process.poll() is not None or condition())
        assert self.process.poll() is None, self.log
        return result

    def wait_for_rows(self, count):
        self.wait_for(lambda: self.history.last_sample() >= count)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log


class Peer:
    """Another client of the broker: it publishes readings and hears what the monitor says."""

    def __init__(self, port, prepare=None, listen=True):
        self.heard, subscribed = [], []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("groutwatch/#" if listen else "nothing", 1)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, m: self.heard.append((m.topic, json.loads(m.payload)))
        client.on_socket_open = lambda _, __, link: link.setsockopt(IPPROTO_TCP, TCP_NODELAY, 1)
        client.reconnect_delay_set(1, 1)
        if prepare:
            prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        wait_for(lambda: subscribed)

    def send(self, payloads, topic=TOPIC, retain=False):
        """Returns when the broker has them all."""
        wait_for(self.client.is_connected)
        sent = [self.client.publish(topic, payload, 1, retain) for payload in payloads]
        wait_for(sent[-1].is_published)

    def said(self, kind, name="groene-hart"):
        return [body for topic, body in list(self.heard) if topic == f"groutwatch/{name}/{kind}"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
