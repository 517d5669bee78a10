"""Replacement policies. They order candidates and know nothing of bytes or files."""
