"""How the link writes to its socket."""

import asyncio
from types import SimpleNamespace

import aiomqtt
import pytest
from harness import Peer
from live_support import until
from servers import mosquitto

from groutwatch.connectors.mqtt.receiver import Receiver


def connected(port):
    client = aiomqtt.Client("127.0.0.1", port)
    live = SimpleNamespace(has_room=True, forget_numbers=lambda: None)
    return client, Receiver(client, live, lambda *_: None)


def test_a_connection_that_breaks_just_after_a_publish_leaves_no_closed_socket_watched(tmp_path):
    logged = []

    async def scenario(port):
        asyncio.get_running_loop().set_exception_handler(lambda _, context: logged.append(context))
        client, receiver = connected(port)
        async with client:
            receiver.paho.publish("groutwatch/results", b"{}")
            # As when the same round of the event loop reads the end of the connection.
            receiver.paho._loop_rc_handle(7)
            with pytest.raises(aiomqtt.MqttError):
                await anext(client.messages)

    with mosquitto(tmp_path) as broker:
        asyncio.run(scenario(broker.port))
    assert logged == []


def test_more_than_the_socket_takes_at_once_arrives_whole_and_in_order(tmp_path):
    texts = [letter * 4_000_000 for letter in "abcdef"]

    async def scenario(port, peer):
        client, receiver = connected(port)
        async with client:
            for text in texts:
                receiver.paho.publish("groutwatch/results", f'"{text}"')
            await until(lambda: len(peer.heard) == len(texts))

    with mosquitto(tmp_path) as broker, Peer(broker.port) as peer:
        asyncio.run(scenario(broker.port, peer))
    assert [body for _, body in peer.heard] == texts
