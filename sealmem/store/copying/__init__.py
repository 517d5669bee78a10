"""Whole stores copied: backups, and the stream of `export` and `import`."""
