"""Writers of small simulated files, laid out as devices and tools lay theirs out."""

import struct

import numpy as np


def noise(samples=400, channels=3, seed=0):
    return np.random.default_rng(seed).normal(size=(samples, channels)).round(4)


def lines(*columns, delimiter=",", decimal="."):
    """One line for each sample of the columns, which may be matrices."""
    flat = [c for column in columns for c in (column.T if np.ndim(column) == 2 else [column])]

    def cell(value):
        return value if isinstance(value, str) else f"{value:.15g}".replace(".", decimal)

    return [delimiter.join(map(cell, row)) for row in zip(*flat, strict=True)]


def write_text(path, *parts, encoding="utf-8", newline="\n"):
    rows = [row for part in parts for row in ([part] if isinstance(part, str) else part)]
    path.write_bytes((newline.join(rows) + newline).encode(encoding))
    return path


def write_manifest(folder, movements=("rest", "fist"), repetitions=2, channels=3, samples=400):
    rows = ["file,movement,repetition"]
    for repetition in range(1, repetitions + 1):
        for index, movement in enumerate(movements):
            name = f"{index}_{repetition}.csv"
            gain = 1 + 5 * (np.arange(channels) == index - 1)
            write_text(
                folder / name, lines(gain * noise(samples, channels, 100 * repetition + index))
            )
            rows.append(f"{name},{movement},{repetition}")
    return write_text(folder / "manifest.csv", rows)


def write_mat73(path, variables):
    import h5py

    def store(group, name, value):
        if isinstance(value, dict):
            child = group.create_group(name)
            child.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, item in value.items():
                store(child, key, item)
        else:
            values = np.atleast_2d(np.asarray(value, float)).T
            dataset = group.create_dataset(name, data=values, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def xdf_stream(stream_id, name, kind, rate_hz, times, values, labels=()):
    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream_id) + content

    is_text = isinstance(values[0], str)
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, time)
        + (bytes([1, len(value)]) + value.encode() if is_text else value.astype("<f4").tobytes())
        for time, value in zip(times, values, strict=True)
    ]
    batches = (samples[start : start + 100] for start in range(0, len(samples), 100))
    return chunk(2, header.encode()) + b"".join(
        chunk(3, struct.pack("<BI", 4, len(batch)) + b"".join(batch)) for batch in batches
    )


def write_xdf(path, *streams):
    header = b"<info><version>1.0</version></info>"
    path.write_bytes(
        b"XDF:" + struct.pack("<BBH", 1, len(header) + 2, 1) + header + b"".join(streams)
    )
    return path
