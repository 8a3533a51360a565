"""What a position can hold. Each instrument is declared in one file, and listed in instruments.py."""
