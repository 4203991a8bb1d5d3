"""Many tables, in any layout, as one table with a row for each person and visit."""
