"""Read-only JSON values, their equality, their limits, and the errors."""
