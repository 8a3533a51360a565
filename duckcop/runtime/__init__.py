"""What compiled code stands on: the kernel language, its types, and the running call with its threads."""
