"""The `myofed` command, the demo, public datasets and studies."""
