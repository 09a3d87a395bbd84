"""One small module for each order type or attribute that changes how an order trades."""
