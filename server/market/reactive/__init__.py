"""The reactive background market. docs/guide/market.md describes the model."""
