"""The reader of any table, which goes by column names and content."""
