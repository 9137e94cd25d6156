"""What people say back: acknowledgements, mutes, notes, feedback, and orders to forget."""
