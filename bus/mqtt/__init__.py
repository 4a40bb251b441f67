"""The MQTT transport: a hub beside the clock, and a node round each component, in any process on any host."""
