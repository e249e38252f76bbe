"""The files and plots that set published numbers against ours."""
