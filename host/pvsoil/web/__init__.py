"""The dashboard, the JSON API, the metrics and the report."""
