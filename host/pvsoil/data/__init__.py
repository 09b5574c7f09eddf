"""The typed tables, results and documents that pass between the other folders, and time zones."""
