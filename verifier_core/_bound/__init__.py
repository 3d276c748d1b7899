"""Mode `bound`: a signature per span, tied to the pictures, read with the public key alone."""
