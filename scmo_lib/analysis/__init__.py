"""Judging fronts, algorithms and plans. Import the module that you need."""
