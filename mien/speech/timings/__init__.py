"""The times of words, letters, phones and visemes, as other tools give them."""
