"""What was found, as curves with their units and conditions."""
