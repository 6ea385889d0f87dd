"""Guiding a patient through a recording. See docs/recording.md."""

from myofed_client.recorder.protocol import Protocol, load_protocol
from myofed_client.recorder.session import Recorder

__all__ = ["Protocol", "Recorder", "load_protocol"]
