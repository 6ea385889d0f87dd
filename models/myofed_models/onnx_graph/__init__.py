"""Turning a decoder, features included, into an ONNX graph."""
