"""The texture models beside their peers: accuracy, speed, and what each block adds."""
