"""Published soiling models and laboratory calculations. They take tables and return tables."""
