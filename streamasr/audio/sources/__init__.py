"""Live inputs: microphones, pipes, and files played in real time."""
