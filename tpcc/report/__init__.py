"""Results for people: the verdict, tables for a terminal, the HTML page and the plot."""
