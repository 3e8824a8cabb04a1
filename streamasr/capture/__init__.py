"""Keeps rejected and doubtful utterances for review, if the config asks for that."""
