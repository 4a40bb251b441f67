"""`report.html`, and the charts, tables and key figures that the dashboard shares with it."""
