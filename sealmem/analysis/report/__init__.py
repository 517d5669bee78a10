"""Results for people: tables, advice, the HTML page and the plot."""
