"""What the consumer formats share: from their lists of sleeps and readings to one recording."""
