"""The report: held-out scores and pictures of mistakes, in one HTML file."""
