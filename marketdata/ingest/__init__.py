"""Feeds real Shanghai and Shenzhen order flow, recorded or live, to the matcher."""
