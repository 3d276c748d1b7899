"""What every other part uses: errors, results, and progress."""
