"""All that knows an earlier release, so that what it stored opens and goes on as it began."""
