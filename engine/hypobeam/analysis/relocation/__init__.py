"""Relative relocation by double differences (Waldhauser and Ellsworth, 2000)."""
