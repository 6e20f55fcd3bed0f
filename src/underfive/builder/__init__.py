"""Execute the notebooks, render them, and the command line."""
