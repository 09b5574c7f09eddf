"""From the days to the dirt on each cell, with its uncertainty."""
