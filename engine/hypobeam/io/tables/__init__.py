"""Tables in CSV, TSV, whitespace text and xlsx: cells, then headers, then numbers and times in SI units."""
