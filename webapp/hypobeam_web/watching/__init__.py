"""`hypobeam watch`: a client of the API that runs beside a recorder. It needs neither Django nor the engine."""
