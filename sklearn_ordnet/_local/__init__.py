"""Local features: a transformer's rows for sliding windows, or for labelled regions."""
