"""Handing over a gesture set, and running it without torch."""

from myofed_client.export.handover import export_gesture_set
from myofed_client.export.loading import load_export, verify_export
from myofed_client.export.predictor import Decision, Predictor

__all__ = ["Decision", "Predictor", "export_gesture_set", "load_export", "verify_export"]
