"""Packet ids, floods, huge messages, lag and takeovers."""

import asyncio
import json
import resource
import socket
import sys
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import TOPIC, Service, simulated_payloads, site_file
from live_support import active_alarm, run_service, send, until
from servers import free_port, mosquitto

from groutwatch.app.service import inbox, lag
from groutwatch.app.sites import load_site
from groutwatch.connectors.mqtt import connector
from groutwatch.monitor.core import LARGEST_PAYLOAD, SECOND
from groutwatch.monitor.live import Health

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


def allow_growth(service, megabytes):
    limit = service.kilobytes("VmData") * 1024 + megabytes * 2**20
    resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (limit, limit))


def get(site, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(load_site(site).web.url + path, timeout=60) as reply:
        return reply.read().decode()


def state(site):
    return json.loads(get(site, "api/machines/groene-hart"))


def test_only_a_message_with_the_dup_flag_can_be_a_second_delivery(tmp_path):
    """The broker sends the same message with the same packet id: three times new, once as DUP."""
    acknowledged = []

    async def broker(reader, writer):
        body = len(TOPIC).to_bytes(2) + TOPIC.encode() + b'\0\1{"p1": 3.5}'
        await reader.read(1000)
        writer.write(b"\x20\x02\x00\x00")
        for head in (0x32, 0x32, 0x3A, 0x32):
            writer.write(bytes([head, len(body)]) + body)
            acknowledged.append(await reader.readuntil(b"\x40\x02\0\1"))
        writer.close()

    async def scenario(live):
        async with await asyncio.start_server(broker, sock=listener):
            await until(lambda: len(acknowledged) >= 4)
        counts = live.snapshot().counts
        assert (counts["messages"], counts["redelivered"]) == (3, 1)

    listener = socket.create_server(("127.0.0.1", 0))
    site = site_file(tmp_path, broker=listener.getsockname()[1])
    run_service(site, scenario, {"mqtt": connector(load_site(site))})


def test_a_plugins_number_still_marks_a_second_delivery_also_after_a_restart(tmp_path):
    async def scenario(live):
        for number in (7, 7, 8):
            live.deliver(TOPIC, b'{"p1": 3.5}', number=number)
        await send(live, [b"{}"])

    site = site_file(tmp_path)
    assert run_service(site, scenario).snapshot().counts["redelivered"] == 1
    assert run_service(site, scenario).snapshot().counts["redelivered"] == 3


def test_a_source_that_does_not_wait_for_room_is_refused_and_that_is_an_alarm(tmp_path):
    async def scenario(live):
        stored = []
        for _ in range(100):
            live.deliver(TOPIC, b" " * 1_000_000, stored=lambda: stored.append(True))
        assert not live.has_room
        assert live.snapshot().health["input"].backlog == 48
        alarm = await until(lambda: active_alarm(live, "monitor_behind"))
        assert "52 messages were refused" in alarm.raised.message
        assert live.snapshot().failing == ("input",)
        await live.wait_for_room()
        await until(lambda: live.snapshot().counts["messages"] == len(stored) == 48)

    run_service(site_file(tmp_path), scenario)


@linux_only
@pytest.mark.parametrize("qos", [0, 1])
def test_a_flood_larger_than_the_memory_is_stored_whole(tmp_path, broker, peer, qos):
    site, payload = site_file(tmp_path, broker=broker.port), b'{"p1": 3' + b" " * 500_000 + b"}"
    with Service(site) as service:
        allow_growth(service, 200)
        for _ in range(500):
            peer.client.publish(TOPIC, payload, qos)
        service.wait_for(lambda: state(site)["counts"]["messages"] == 500)
        assert "groutwatch_lag_seconds{" in get(site, "metrics")
        service.stop()
    assert "ERROR groutwatch.groene-hart: broker" not in service.log
    assert "MemoryError" not in service.log
    site.with_suffix(".db").unlink()


@linux_only
def test_a_huge_message_is_named_and_costs_only_itself(tmp_path, broker, peer):
    site = site_file(tmp_path, broker=broker.port)
    payloads = simulated_payloads(site, "--duration", "20s")
    payloads[10] = payloads[10].ljust(LARGEST_PAYLOAD)
    with Service(site) as service:
        allow_growth(service, 120)
        peer.send([b"x" * 130_000_000, payloads[0].ljust(LARGEST_PAYLOAD + 1), *payloads])
        service.wait_for_rows(20)
        now = state(site)
    assert now["counts"]["bad_payloads"] == 2
    assert f'"{TOPIC}" was larger than 4 MiB' in now["health"]["message size"]["text"]


class Clock:
    """Drives a LagMeter in steps of 0.1 s."""

    def __init__(self, monkeypatch, presumed=None):
        self.now, self.machine = 1000.0, 1.8e9
        for module in (lag, inbox):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.now))
        self.inbox = inbox.Inbox([])
        self.meter = lag.LagMeter(self.inbox, presumed and int(self.machine + presumed) * SECOND)

    def run(self, seconds, speed, idle):
        """`speed` is seconds of data a second. Gives whether it was ever behind."""
        behind = False
        for _ in range(seconds * 10):
            self.now, self.machine = self.now + 0.1, self.machine + 0.1 * speed
            self.meter.add_idle(0.1 * idle)
            self.meter.add_result(int(self.machine * SECOND))
            behind |= self.meter.is_behind()
        return behind


def test_a_backlog_that_the_broker_holds_is_a_lag(monkeypatch):
    clock = Clock(monkeypatch)
    assert not clock.run(10, speed=1, idle=0.9)
    assert clock.run(60, speed=0.5, idle=0)
    assert clock.meter.lag == pytest.approx(30, abs=1)
    clock.run(40, speed=2, idle=0)
    assert not clock.meter.is_behind()


def test_catching_up_after_a_stop_is_a_lag(monkeypatch):
    clock = Clock(monkeypatch, presumed=3600)
    assert clock.run(10, speed=100, idle=0)
    assert clock.meter.lag == pytest.approx(2610, abs=5)


@pytest.mark.parametrize("idle", [0, 0.9])
def test_clock_steps_and_drift_are_no_lag(monkeypatch, idle):
    clock = Clock(monkeypatch)
    for step in (0, -3600, 7200):
        clock.machine += step
        assert not clock.run(3000, speed=0.998, idle=idle)


def test_a_wait_in_the_inbox_is_a_lag(monkeypatch):
    clock = Clock(monkeypatch)
    clock.inbox.put(TOPIC, b"{}", False, 0, None)
    clock.now += 6
    assert (clock.meter.lag, clock.meter.is_behind()) == (6, True)


def test_a_shared_client_id_is_named(tmp_path, broker):
    (tmp_path / "laptop").mkdir()
    sites = [site_file(folder, broker=broker.port) for folder in (tmp_path, tmp_path / "laptop")]
    with Service(sites[0]) as service, Service(sites[1]):
        service.wait_for(lambda: 'uses the client_id "groutwatch-groene-hart"' in service.log)
        assert state(sites[0])["failing"] == ["broker"]


def test_a_broker_that_restarts_again_and_again_is_no_takeover(tmp_path):
    with mosquitto(tmp_path) as broker, Service(site_file(tmp_path, broker=broker.port)) as service:
        for count in (2, 3, 4):
            broker.stop()
            service.wait_for(
                lambda: "refused" in state(service.sites[0])["health"]["broker"]["text"]
            )
            broker.start()
            service.wait_for(lambda count=count: service.log.count("subscribed at") == count)
    assert "client_id" not in service.log


@linux_only
def test_the_exit_code_says_that_acknowledged_data_is_lost(tmp_path, broker, peer):
    site = site_file(tmp_path, broker=broker.port)
    with Service(site) as service:
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
        peer.send(simulated_payloads(site, "--duration", "100s"))
        service.wait_for(lambda: state(site)["counts"]["messages"] == 100)
        service.process.terminate()
        assert service.process.wait(60) == 1
    assert "records could not be stored" in service.log


def test_any_source_that_is_down_fails_the_health_check_and_a_sink_does_not(tmp_path):
    def reporting(part, ok):
        async def run(live):
            live.report(part, Health(ok, ""))

        return run

    async def silent(_):
        pass

    async def crashing(_):
        raise OSError

    async def scenario(live):
        await until(lambda: "mqtt" in live.snapshot().health)
        assert live.snapshot().failing == ("broker", "modbus", "opcua", "source")
        live.report("opcua", Health(True, ""))
        live.report("radio", Health(True, ""))
        assert live.snapshot().failing == ("broker", "modbus")

    connectors = {
        "opcua": silent,
        "modbus": reporting("modbus", False),
        "source radio": reporting("radio", False),
        "sink printer": reporting("printer", False),
        "mqtt": crashing,
    }
    run_service(site_file(tmp_path, broker=free_port()), scenario, connectors)


@linux_only
def test_the_first_advice_need_not_wait_for_a_library(tmp_path):
    with mosquitto(tmp_path) as broker, Service(site_file(tmp_path, broker=broker.port)) as service:
        assert "scipy/optimize" in Path(f"/proc/{service.process.pid}/maps").read_text()
