"""From bytes to accesses: what the readers of all formats share."""
