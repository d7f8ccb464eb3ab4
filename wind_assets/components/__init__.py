"""Component temperatures against load: each sensor against its own past and against the fleet."""
