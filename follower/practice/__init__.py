"""The review of a take, and what earlier takes taught."""
