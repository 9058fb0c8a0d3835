"""The fund's investments: the returns that they earn, and the methods by which an actuary may value them."""
