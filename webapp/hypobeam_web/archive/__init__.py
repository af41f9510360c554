"""A whole project in one zip, to keep or to move to another server."""
