"""What is particular to one maker's or one instrument's files."""
