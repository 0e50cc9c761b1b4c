"""What every part needs: errors, files, the versioned store, the cache, and compiled kernels."""
