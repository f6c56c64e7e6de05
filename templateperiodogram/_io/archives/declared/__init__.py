"""What is known of archives and of columns' names. A new archive goes in `known`."""
