"""The textbook policies."""
