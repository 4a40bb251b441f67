"""Weather and prices: from files, from services, or synthetic."""
