"""What a host hands to the core, and how it is brought to one convention."""
