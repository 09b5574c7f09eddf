"""From records to one summary for each day, and the days as arrays."""
