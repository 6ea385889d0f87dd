"""Everything that runs on a patient's device."""
