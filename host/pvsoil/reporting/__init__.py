"""Results for people: text, charts, CSV and the report."""
