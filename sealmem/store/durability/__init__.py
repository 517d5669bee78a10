"""What makes a store with a path outlive its process."""
