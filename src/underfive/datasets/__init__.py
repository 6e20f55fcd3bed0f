"""The published figures and the open data that the book uses."""
