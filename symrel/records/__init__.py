"""What a method is asked, and what it answers."""
