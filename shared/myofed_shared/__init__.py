"""Signal path and values that devices and the coordinator have in common. No torch."""
