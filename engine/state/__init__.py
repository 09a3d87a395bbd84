"""What the engine knows: books, price levels, orders, members, and the whole of them."""
