"""Reading an export."""

from pathlib import Path

from myofed_client.export.archive import MANIFEST, MODEL, read_limited, unpack
from myofed_client.personal.model import PersonalModel


def load_export(path: Path | str) -> PersonalModel:
    """The model in an export."""
    path = Path(path)
    members = unpack(read_limited(path), path)
    return PersonalModel.from_description(members[MANIFEST], members[MODEL], "export")
