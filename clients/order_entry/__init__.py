"""What the order clients share: each family's messages, prices, and the orders they follow."""
