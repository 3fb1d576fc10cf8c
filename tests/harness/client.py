import collections
import itertools
import json
import socket
import threading
import time

import paho.mqtt.client as mqtt

from .processes import wait_until

Message = collections.namedtuple("Message", "topic text retained at properties")
_ids = itertools.count(1)


class Client:
    """An MQTT 5 client that remembers all that it has seen."""

    def __init__(self, port, filters=("#",), login=None, keepalive=60):
        self.messages = []
        self.latest = {}
        self.results = {}
        self._subscribed = threading.Event()
        self._filters = filters
        version = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        self.paho = mqtt.Client(*version, protocol=mqtt.MQTTv5)
        if login:
            self.paho.username_pw_set(*login)
        self.paho.max_inflight_messages_set(20)
        self.paho.reconnect_delay_set(0.1, 0.2)
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._subscribed.set()
        self.paho.on_message = self._on_message
        self.paho.connect("127.0.0.1", port, keepalive)
        self.paho.loop_start()
        wait_until(self._subscribed.is_set, "the test client's subscription")

    def _on_connect(self, *_):
        self.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.paho.subscribe([(topic, mqtt.SubscribeOptions(noLocal=True)) for topic in self._filters])

    def _on_message(self, _client, _data, raw):
        message = Message(raw.topic, raw.payload.decode(errors="replace"), raw.retain, time.monotonic(), raw.properties)
        self.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self.messages.append(message)
        self.latest[message.topic] = message.text
        if message.topic.endswith("/result"):
            result = json.loads(message.text)
            self.results[result.get("id")] = result

    def close(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def publish(self, topic, payload="", qos=1, **options):
        sent = self.paho.publish(topic, payload, qos, **options)
        wait_until(sent.is_published, f"the broker to take {topic}")

    def history(self, topic, since=0):
        return [message.text for message in self.messages[since:] if message.topic == topic]

    def expect(self, topic, text):
        wait_until(
            lambda: self.latest.get(topic) == text, lambda: f"{topic} = {text!r}, not {self.latest.get(topic)!r}"
        )

    def next_on(self, topic, since):
        return wait_until(lambda: self.history(topic, since), f"a message on {topic}")[0]

    def send(self, topic, **members):
        """Publishes a JSON command, and gives its id."""
        identifier = f"test-{next(_ids)}"
        self.publish(topic, json.dumps({**members, "id": identifier}))
        return identifier

    def result(self, identifier):
        return wait_until(lambda: self.results.get(identifier), f"the result of {identifier}", 120)

    def ask(self, topic, **members):
        return self.result(self.send(topic, **members))

    def ask_raw(self, topic, payload, result_topic=None):
        since = len(self.messages)
        self.publish(topic, payload)
        return json.loads(self.next_on(result_topic or "/".join(topic.split("/")[:2]) + "/result", since))

    def set(self, device, name, value):
        """Sets a property, insists on success, and gives the value that was read back."""
        result = self.ask(f"av/{device}/set/{name}", value=value)
        assert result["status"] == "ok", result
        return result["properties"][name].get("value")
