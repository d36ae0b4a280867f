"""The accompanist and the page turner: estimates in, events out."""
