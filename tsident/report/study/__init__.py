"""What `run`, `report`, `plan` and `check` write and say about a study."""
