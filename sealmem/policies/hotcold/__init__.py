"""Policies that sort keys into hot, warm and cold."""
