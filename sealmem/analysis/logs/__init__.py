"""Everything that turns a log into accesses."""
