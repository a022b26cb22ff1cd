"""Who is analysed: linking the files' IDs, and leaving people out."""
