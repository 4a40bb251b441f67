"""What the live weather and price feeds share: fetching, keeping and recognising replies."""
