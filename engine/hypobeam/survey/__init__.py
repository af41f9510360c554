"""Plain typed values: what a survey is made of, and what a run makes of it."""
