"""The checks of the course's exercises, with a module for each tutorial.

A check works the right answer out from the tutorial's data, so reading these
modules spoils the exercises.
"""
