"""Engines that each reproduce one paper. Nothing else builds on them."""
