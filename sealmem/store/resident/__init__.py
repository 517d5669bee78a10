"""The rows that are in memory."""
