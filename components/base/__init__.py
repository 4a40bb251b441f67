"""Small things that every layer uses: time, units, files, alarms and checkpoints."""
