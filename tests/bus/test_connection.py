import time

import pytest

from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from bus.mqtt.codec import MAX_PAYLOAD_BYTES
from tests.support.live import ShippedMosquitto
from tests.support.servers import Mosquitto, free_port, wait_for


def test_subscriptions_outlive_a_broker_restart(mosquitto):
    connection = Connection(BrokerAddress.parse(mosquitto.url))
    connection.subscribe("echo")
    mosquitto.stop()
    mosquitto.start()

    def echo():
        connection.publish("echo", b"again")
        return connection.receive(0.05)

    assert wait_for(echo, "the echo") == Delivery("echo", b"again")
    connection.close()


def test_the_last_words_arrive_though_mail_lies_unread(mosquitto):
    address = BrokerAddress.parse(mosquitto.url)
    listener = Connection(address)
    listener.subscribe("last")
    wait_for(lambda: listener.publish("last", b"") and listener.receive(1), "the subscription")
    for round_ in range(20):
        leaver = Connection(address)
        leaver.subscribe("chatter")
        for _ in range(200):
            leaver.publish("chatter", b"unread")
        leaver.publish("last", farewell := b"%d" % round_)
        leaver.close()
        wait_for(lambda said=farewell: listener.receive(0.05) == Delivery("last", said), "the last words", 10)
    listener.close()


def test_an_unreachable_broker_is_bad_input():
    with pytest.raises(InputError, match="cannot be reached"):
        Connection(BrokerAddress("127.0.0.1", free_port()))


def test_a_refusal_names_the_variables_to_set(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker, pytest.raises(InputError, match="GEOTWIN_MQTT_USER"):
        Connection(BrokerAddress.parse(broker.url))


@pytest.mark.parametrize("url", ["localhost", "http://localhost", "mqtt://", "mqtt://localhost:port"])
def test_a_wrong_address_shows_the_right_form(url):
    with pytest.raises(InputError, match="mqtt://host:port"):
        BrokerAddress.parse(url)


def test_a_password_in_the_address_is_refused_and_not_repeated():
    with pytest.raises(InputError) as error:
        BrokerAddress.parse("mqtt://me:hunter2@localhost")
    assert "hunter2" not in str(error.value)


def test_a_message_larger_than_the_sockets_buffers_crosses_tls_and_holds_up_none_behind_it(tmp_path, monkeypatch):
    with ShippedMosquitto(tmp_path) as broker:
        for name, value in broker.role("twin").items():
            monkeypatch.setenv(name, value)
        connection = Connection(BrokerAddress.parse(broker.url))
        connection.subscribe(topic := "geotwin/site/tank")
        sent = [b"x" * MAX_PAYLOAD_BYTES, *(b"%d" % number for number in range(50))]
        for payload in sent:
            connection.publish(topic, payload)
        heard, give_up = [], time.monotonic() + 60
        while len(heard) < len(sent) and time.monotonic() < give_up:
            if delivery := connection.receive(1):
                heard.append(delivery.payload)
        connection.close()
    assert heard == sent
