"""The policy that learns its workload."""
