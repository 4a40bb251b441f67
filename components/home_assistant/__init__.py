"""Describes a twin to Home Assistant, by MQTT discovery."""
