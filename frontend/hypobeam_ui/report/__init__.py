"""A client's report: composed once into a `Document` and its figures, which the web page and the PDF both show."""
