"""The cold tier: a sorted buffer over immutable sorted runs."""
