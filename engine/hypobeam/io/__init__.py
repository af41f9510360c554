"""Files in and out, one module a format. Nothing else opens a user's file."""
