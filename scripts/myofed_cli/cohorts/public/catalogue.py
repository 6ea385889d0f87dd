"""The public datasets by name."""

from myofed_cli.cohorts.public import electrode_shift, longterm_myo, myo_armband, three_dc
from myofed_cli.cohorts.public.dataset import Dataset
from myofed_shared.errors import MyofedError

DATASETS = {
    module.DATASET.name: module.DATASET
    for module in (myo_armband, three_dc, longterm_myo, electrode_shift)
}


def find_dataset(name: str) -> Dataset:
    if name.lower() not in DATASETS:
        raise MyofedError(f"There is no dataset {name!r}. Choose from {', '.join(DATASETS)}.")
    return DATASETS[name.lower()]
