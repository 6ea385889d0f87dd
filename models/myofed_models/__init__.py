"""Networks, decoders, their training and the gesture search."""
