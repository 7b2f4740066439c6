"""Rulebooks, calendars and schedules."""
