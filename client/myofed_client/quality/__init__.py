"""Finding faults in recordings. Only the autoencoder's check imports torch."""

from myofed_client.quality.checks import check_recordings, check_store, load_reconstructor
from myofed_client.quality.findings import Finding

__all__ = ["Finding", "check_recordings", "check_store", "load_reconstructor"]
