"""From samples to windows and images."""
