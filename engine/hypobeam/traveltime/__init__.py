"""Travel times and rays."""
