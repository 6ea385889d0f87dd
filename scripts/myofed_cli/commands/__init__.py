"""One module a subject. Heavy imports stay inside the commands, to keep `--help` quick."""
