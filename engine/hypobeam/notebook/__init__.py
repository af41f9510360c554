"""What only a notebook needs: data frames and quick plots. `Catalog` and `Event` load it on first use."""
