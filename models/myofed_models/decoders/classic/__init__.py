"""The classic decoders: one classifier each, on the montage's features in a row."""
