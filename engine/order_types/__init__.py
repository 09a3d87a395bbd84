"""One module for each order type or attribute. `registry` lists them."""
