"""The `default` decoder."""

from myofed_models.decoders.lda import train
from myofed_models.population.model import LocalPlan
import numpy as np


def initial_weights(montage, movements):
    return {"statistics/default/x": np.zeros((4, 4), np.float32)}


def train_locally(model, labelled, everything, plan, rng):
    return {"statistics/default/x": np.eye(4, dtype=np.float32)}, 1.0
