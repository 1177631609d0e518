"""The exhibits and findings of the contest, and its runs against the clock."""
