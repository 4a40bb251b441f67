"""Estimates what each controller would have saved, by letting it run a model of the plant."""
