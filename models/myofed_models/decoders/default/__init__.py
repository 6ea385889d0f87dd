"""The `default` decoder: a compact GengNet and a linear head, both informed by the population."""

from myofed_models.decoders.default.decoder import train
from myofed_models.decoders.default.federated import initial_weights, train_locally

__all__ = ["initial_weights", "train", "train_locally"]
