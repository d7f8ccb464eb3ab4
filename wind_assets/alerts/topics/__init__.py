"""What alerts are about. Each module compares one side of the farm with what has been announced of it."""
