"""From stamped raw readings to ticks, for logs and live plants alike."""
