"""What a case declares, by name: its files, statements, tables and variants, before anything is evaluated."""
