"""The brine temperature for decades ahead, if the plant goes on as it has."""
