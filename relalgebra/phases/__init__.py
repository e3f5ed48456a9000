"""Missions in phases: takes a duration and a model for each phase, and gives one model."""
