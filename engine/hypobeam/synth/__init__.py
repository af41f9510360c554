"""Forward modelling and the named scenarios."""
