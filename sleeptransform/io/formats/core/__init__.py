"""What all formats share: the file as they see it, and how a format describes itself."""
