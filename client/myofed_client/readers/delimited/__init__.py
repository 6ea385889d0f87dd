"""Delimited text, plain or as a vendor's software writes it."""
