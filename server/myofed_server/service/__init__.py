"""What runs in the SuperLink's process: the front door, runs and model delivery."""
