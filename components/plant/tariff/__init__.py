"""The tariff, and the rules that the bill and the planner both read."""
