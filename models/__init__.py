"""The valuation core: pure functions on arrays and small frozen value objects."""
