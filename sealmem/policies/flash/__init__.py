"""Write-aware policies, for storage on which a write costs more than a read."""
