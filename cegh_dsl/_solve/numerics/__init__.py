"""What lies between the search and a backend: reshaping problems, and not trusting a solver further than it goes."""
