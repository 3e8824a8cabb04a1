"""What the daemon and its clients share: messages, endpoints and credentials."""
