"""From bytes to values: encodings, YAML, CSV and XML, with errors that name the file and line."""
