"""A report's sections. Each says what the data allow, and says so where they allow nothing."""
