"""A broker in memory that shuffles, delays, repeats and loses messages, with all its nodes in the test's thread."""

import random

from paho.mqtt.client import topic_matches_sub

from bus.connection import Delivery
from bus.mqtt.node import Node


class UnrulyBroker:
    def __init__(self, seed, repeat=0.3, lose=0.0):
        self.random = random.Random(seed)
        self.repeat, self.lose = repeat, lose
        self.links = []
        self.nodes = {}
        self.sent = []

    def link(self, will=None, serves_nodes=False):
        self.links.append(_Link(self, will, serves_nodes))
        return self.links[-1]

    def start(self, site, name, build):
        self.nodes[name] = Node(site, name, build, self.link), self.links[-1]

    def kill(self, name):
        _, link = self.nodes.pop(name)
        self.links.remove(link)
        self.publish(link.will.topic, link.will.payload)

    def publish(self, topic, payload):
        self.sent.append(Delivery(topic, payload))
        for link in self.links:
            if link.wants(topic) and self.random.random() >= self.lose:
                link.waiting += [Delivery(topic, payload)] * (1 + (self.random.random() < self.repeat))


class _Link:
    def __init__(self, broker, will, serves_nodes):
        self.broker, self.will, self.serves_nodes = broker, will, serves_nodes
        self.filters = set()
        self.matches = {}
        self.waiting = []

    def wants(self, topic):
        if topic not in self.matches:
            self.matches[topic] = any(topic_matches_sub(pattern, topic) for pattern in self.filters)
        return self.matches[topic]

    def subscribe(self, topic):
        self.filters.add(topic)
        self.matches.clear()

    def publish(self, topic, payload):
        self.broker.publish(topic, payload)

    def receive(self, timeout_s):
        if self.serves_nodes:
            for node, _ in list(self.broker.nodes.values()):
                node.serve(0)
        if self.waiting and self.broker.random.random() < 0.7:
            return self.waiting.pop(self.broker.random.randrange(len(self.waiting)))
        return None
