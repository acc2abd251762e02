"""What `explore` and `fit` write and say about one series. A case study reports its fits with these too."""
