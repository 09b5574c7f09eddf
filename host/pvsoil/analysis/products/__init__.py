"""What is made of the estimate: soiling intervals, the forecast, costs and advice, diagnostics."""
