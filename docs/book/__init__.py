"""Build the book from the manual, the docstrings and the notebooks that were run into a folder."""
