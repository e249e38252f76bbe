"""Results for people: the terminal, Markdown, LaTeX, HTML and plots."""
