"""One reader for the tables that users bring: logs, weather and prices."""
