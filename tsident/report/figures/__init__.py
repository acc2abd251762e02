"""The figures. Each function takes finished statistics, or calls `measures` for them, and returns a figure."""
