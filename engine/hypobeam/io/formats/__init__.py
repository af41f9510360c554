"""Bytes in and out: one module a file format, and how formats are told apart."""
