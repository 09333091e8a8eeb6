"""Narration, play and the page, all drawn from real exchanges."""
