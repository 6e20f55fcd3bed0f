"""What chapters import to show results."""
