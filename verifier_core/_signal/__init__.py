"""The phase carrier, its detector, and the search for a moved picture. Every mode uses these."""
