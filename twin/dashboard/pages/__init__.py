"""The content of each page but the first, as findings, key figures, charts and tables."""
