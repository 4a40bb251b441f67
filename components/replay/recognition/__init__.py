"""Recognises the signals in a log: by its device's profile, else by headings, else by how the columns behave."""
