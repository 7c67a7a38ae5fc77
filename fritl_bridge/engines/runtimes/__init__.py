"""Starting the JVM and R. No other module knows how."""
