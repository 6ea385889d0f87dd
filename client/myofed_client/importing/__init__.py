"""From files and manifests to labelled recordings on a montage. See docs/files.md."""

from myofed_client.importing.loading import (
    ImportOptions,
    LoadedFile,
    load_file,
    load_recordings,
    read_for_montage,
)
from myofed_client.importing.manifest import ManifestRow, read_manifest

__all__ = [
    "ImportOptions",
    "LoadedFile",
    "ManifestRow",
    "load_file",
    "load_recordings",
    "read_for_montage",
    "read_manifest",
]
