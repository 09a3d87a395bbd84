"""The opening, closing and halt crosses: who takes part, the price, and who is filled."""
