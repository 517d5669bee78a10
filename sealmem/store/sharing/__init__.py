"""Stores that other processes write: following their commits, and taking turns with them."""
