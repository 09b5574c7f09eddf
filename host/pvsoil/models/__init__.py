"""Published deposition models and performance ratios. They take tables and return tables."""
