"""The site file: what it may hold, how it is read, and what is said about its mistakes."""
