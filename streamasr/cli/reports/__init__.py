"""The long work of commands. It loads only when they run, so that `--help` starts at once."""
