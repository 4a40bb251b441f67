"""The tariff, and the bill that it gives."""
