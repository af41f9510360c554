"""A project: its members, its files, and the survey that they describe."""
