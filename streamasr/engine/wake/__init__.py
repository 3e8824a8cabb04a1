"""Wake phrases, and the listening window that they open."""
