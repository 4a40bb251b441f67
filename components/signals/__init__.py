"""What each sensor is, where its readings are found, and their units."""
