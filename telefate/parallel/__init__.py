"""Independent tasks on cores or a cluster, and their progress."""
