"""survey.toml and its parts: receivers, wells, stages, shots, velocities and picks."""
