"""The SuperNode's process, as `launch` starts it: `-m` with a home."""

import sys

from myofed_shared.errors import MyofedError
from myofed_shared.federation.processes import become_child, quick_imports


def main(home: str) -> None:
    become_child()
    # After `become_child`, so that a parent's death during these slow imports is noticed.
    with quick_imports():
        from myofed_client.federation.joining import take_part
        from myofed_client.store import DeviceStore

    try:
        with DeviceStore.open(home) as store:
            take_part(store)
    except MyofedError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
