"""The strongest general policies of recent years."""
