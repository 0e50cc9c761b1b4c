"""Feature vectors, and the named front ends that compute them from ink."""
