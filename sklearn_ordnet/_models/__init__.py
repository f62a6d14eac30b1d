"""Models that need no tuning, and the file that holds one."""
