"""N-gram language models, for dictation."""
