"""A project's site: its receivers, wells, velocities and map frame, shown and edited."""
