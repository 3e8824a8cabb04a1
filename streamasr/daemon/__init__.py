"""The daemon: ZeroMQ events and control, and plugin hosting."""
