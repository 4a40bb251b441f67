"""Turns what a live plant reports, on MQTT topics and in Modbus registers, into one measurement a tick."""
