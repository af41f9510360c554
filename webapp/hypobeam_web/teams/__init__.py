"""Who is in a project, how they join it, and what they have done there."""
