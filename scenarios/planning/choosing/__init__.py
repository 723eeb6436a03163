"""Regions that follow from the traffic: what each junction needs, where borders go, and equal parts."""
