"""What every other part uses: array names, errors, limits and safe text."""
