"""The fast parser under the text readers: a table held as one array of bytes."""
