"""What every app builds on: the permission rule, stored values, middleware."""
