"""Keeps every tick in SQLite, and passes it on to InfluxDB."""
